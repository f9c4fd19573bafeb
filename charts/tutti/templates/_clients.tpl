{{/* How the containers that run tutti reach the store, the queue and the corpus. */}}

{{- define "tutti.store" }}{{ .Values.s3.store | default "s3://tutti/store" }}{{ end }}
{{- define "tutti.s3Secret" }}{{ .Values.s3.secret | default (print (include "tutti.name" .) "-s3") }}{{ end }}
{{- define "tutti.natsSecret" }}{{ .Values.nats.secret | default (print (include "tutti.name" .) "-nats") }}{{ end }}

{{- define "tutti.storeVariables" -}}
{{- $s3 := .Values.s3 }}{{ $secret := include "tutti.s3Secret" . -}}
- {name: TUTTI_STORE, value: {{ include "tutti.store" . | quote }}}
- {name: TUTTI_S3_ADDRESSING, value: {{ $s3.addressing }}}
- {name: AWS_REGION, value: {{ quote $s3.region }}}
{{- if not $s3.store }}
- {name: AWS_ENDPOINT_URL, value: "http://{{ include "tutti.name" . }}-s3:7070"}
{{- else if $s3.endpoint }}
- {name: AWS_ENDPOINT_URL, value: {{ quote $s3.endpoint }}}
{{- end }}
{{- if $s3.identity }}
- {name: TUTTI_S3_IDENTITY, value: "true"}
{{- else }}
{{ include "tutti.secretVariable" (list "AWS_ACCESS_KEY_ID" $secret "AWS_ACCESS_KEY_ID") }}
{{ include "tutti.secretVariable" (list "AWS_SECRET_ACCESS_KEY" $secret "AWS_SECRET_ACCESS_KEY") }}
- name: AWS_SESSION_TOKEN
  valueFrom:
    secretKeyRef: {name: {{ quote $secret }}, key: AWS_SESSION_TOKEN, optional: true}
{{- end }}
{{- if $s3.caSecret }}
- {name: AWS_CA_BUNDLE, value: /etc/tutti/s3-ca/ca.crt}
{{- end }}
{{- end }}

{{- define "tutti.jobVariables" -}}
{{- $nats := .Values.nats }}{{ $secret := include "tutti.natsSecret" . -}}
- {name: TUTTI_NATS, value: {{ $nats.url | default (printf "nats://%s-nats:4222" (include "tutti.name" .)) | quote }}}
{{- if eq $nats.auth "token" }}
{{ include "tutti.secretVariable" (list "TUTTI_NATS_TOKEN" $secret "token") }}
{{- else if eq $nats.auth "password" }}
{{ include "tutti.secretVariable" (list "TUTTI_NATS_USER" $secret "user") }}
{{ include "tutti.secretVariable" (list "TUTTI_NATS_PASSWORD" $secret "password") }}
{{- else if eq $nats.auth "creds" }}
- {name: TUTTI_NATS_CREDS, value: /etc/tutti/nats-creds/creds}
{{- end }}
{{- if $nats.caSecret }}
- {name: TUTTI_NATS_CA, value: /etc/tutti/nats-ca/ca.crt}
{{- end }}
{{- if $nats.certSecret }}
- {name: TUTTI_NATS_CERT, value: /etc/tutti/nats-cert/tls.crt}
- {name: TUTTI_NATS_KEY, value: /etc/tutti/nats-cert/tls.key}
{{- end }}
{{- $roots := .Values.corpus.roots }}
{{- range list .Values.training.corpus .Values.training.test }}
{{- /* A manifest's recordings lie beside it. */}}
{{- if hasPrefix "s3://" . }}{{ $roots = append $roots (regexReplaceAll `(?i)(^s3://.+)/[^/]+\.[ct]sv$` . "${1}") }}{{ end }}
{{- end }}
{{- if .Values.corpus.claim }}{{ $roots = append $roots "/corpus" }}{{ end }}
{{- with $roots }}
- {name: TUTTI_CORPUS_ROOT, value: {{ uniq . | join "," | quote }}}
{{- end }}
- {name: TUTTI_LOG_FORMAT, value: {{ .Values.logFormat }}}
- {name: TUTTI_LISTEN, value: ":9090"}
# The servers may be starting too.
- {name: TUTTI_WAIT, value: 5m}
{{- end }}

{{/* A component's volumes, each with the path that it is mounted at: (list $ COMPONENT). */}}
{{- define "tutti.storage" -}}
{{- $ := index . 0 }}{{ $component := index . 1 }}{{ $nats := $.Values.nats -}}
{{- $secrets := list (list "s3-ca" $.Values.s3.caSecret "ca.crt") -}}
tmp: {path: /tmp, source: {emptyDir: {}}}
{{- if ne $component "gc" }}
{{- $secrets = append $secrets (list "nats-creds" (ternary $nats.secret "" (eq $nats.auth "creds")) "creds") }}
{{- $secrets = append $secrets (list "nats-ca" $nats.caSecret "ca.crt") }}
{{- $secrets = append $secrets (list "nats-cert" $nats.certSecret "tls.crt" "tls.key") }}
{{- with $.Values.corpus.claim }}
corpus: {path: /corpus, readOnly: true, source: {persistentVolumeClaim: {claimName: {{ quote . }}, readOnly: true}}}
{{- end }}
{{- end }}
{{- range $secrets }}
{{- if index . 1 }}
{{ first . }}:
  path: /etc/tutti/{{ first . }}
  readOnly: true
  source:
    secret:
      secretName: {{ index . 1 | quote }}
      items:
        {{- range slice . 2 }}
        - {key: {{ . }}, path: {{ . }}}
        {{- end }}
{{- end }}
{{- end }}
{{- if eq $component "training" }}
{{- with $.Values.training.outputClaim }}
out: {path: /out, source: {persistentVolumeClaim: {claimName: {{ quote . }}}}}
{{- else }}
out: {path: /out, source: {emptyDir: {}}}
{{- end }}
{{- if $.Values.training.inlineRecipe }}
recipe: {path: /etc/tutti/recipe, readOnly: true, source: {configMap: {name: {{ include "tutti.name" $ }}-training}}}
{{- end }}
{{- end }}
{{- end }}

{{/* A whole pod template that runs tutti: (list $ COMPONENT VALUES ARGS). More keys of its container may follow. */}}
{{- define "tutti.client" -}}
{{- $ := index . 0 }}{{ $component := index . 1 }}{{ $storage := include "tutti.storage" . | fromYaml -}}
{{ include "tutti.pod" . }}
  {{- if eq $component "worker" }}
  terminationGracePeriodSeconds: {{ add $.Values.worker.graceSeconds 10 }}
  {{- else }}
  restartPolicy: Never
  {{- end }}
  volumes:
    {{- range $name, $volume := $storage }}
    - name: {{ $name }}
      {{- toYaml $volume.source | nindent 6 }}
    {{- end }}
  containers:
    - {{ include "tutti.container" . | indent 6 | trim }}
      args: {{- index . 3 | toYaml | nindent 8 }}
      env:
        {{- include "tutti.storeVariables" $ | nindent 8 }}
        {{- if ne $component "gc" }}
        {{- include "tutti.jobVariables" $ | nindent 8 }}
        {{- end }}
        {{- with $.Values.env }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      volumeMounts:
        {{- range $name, $volume := $storage }}
        - {name: {{ $name }}, mountPath: {{ $volume.path }}, readOnly: {{ $volume.readOnly | default false }}}
        {{- end }}
      {{- if ne $component "gc" }}
      ports:
        - {name: metrics, containerPort: 9090}
      {{- end }}
{{- end }}
