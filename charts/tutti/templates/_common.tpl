{{/* The prefix of all names: at most 40 characters, as a CronJob's name may have 52. */}}
{{- define "tutti.name" -}}
{{- $name := .Release.Name | replace "." "-" -}}
{{- if not (contains "tutti" $name) }}{{ $name = print $name "-tutti" }}{{ end -}}
{{- if not (regexMatch "^[a-z]" $name) }}{{ $name = print "tutti-" $name }}{{ end -}}
{{- if gt (len $name) 40 }}{{ $name = print (trunc 32 $name) (sha256sum $name | trunc 8) }}{{ end -}}
{{- $name -}}
{{- end }}

{{/*
The templates below take (list $ COMPONENT …).

The built-in servers have names of their own, so that the name tutti selects the
pods that run tutti. With the component "" it selects them all.
*/}}
{{- define "tutti.selector" -}}
{{- $ := index . 0 }}{{ $component := index . 1 -}}
app.kubernetes.io/name: tutti{{ if has $component (list "nats" "s3") }}-{{ $component }}{{ end }}
app.kubernetes.io/instance: {{ quote $.Release.Name }}
{{- with $component }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end }}

{{- define "tutti.labels" -}}
{{- $ := index . 0 -}}
{{ include "tutti.selector" . }}
app.kubernetes.io/managed-by: {{ $.Release.Service }}
helm.sh/chart: {{ print $.Chart.Name "-" $.Chart.Version | replace "+" "_" | trunc 63 | quote }}
{{- end }}

{{- define "tutti.metadata" -}}
{{- $ := index . 0 -}}
name: {{ include "tutti.name" $ }}{{ with index . 1 }}-{{ . }}{{ end }}
namespace: {{ quote $.Release.Namespace }}
labels: {{- include "tutti.labels" . | nindent 2 }}
{{- end }}

{{/* A pod template, up to its containers and volumes. The third argument is the component's values. */}}
{{- define "tutti.pod" -}}
{{- $ := index . 0 }}{{ $component := index . 1 }}{{ $pod := (index . 2).pod -}}
{{- $server := has $component (list "nats" "s3") -}}
metadata:
  labels: {{- merge (include "tutti.selector" . | fromYaml) ($pod.labels | default dict) | toYaml | nindent 4 }}
  {{- with $pod.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- if not $server }}
  serviceAccountName: {{ $.Values.serviceAccount.name | default (include "tutti.name" $) | quote }}
  {{- end }}
  automountServiceAccountToken: {{ and $.Values.s3.identity (not $server) }}
  # A Service named tutti-… would set TUTTI_ variables, which tutti refuses.
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    fsGroup: 65532
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: {type: RuntimeDefault}
  {{- with $.Values.imagePullSecrets }}
  imagePullSecrets: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with omit $pod "labels" "annotations" }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{/* What all containers share. The third argument is the component's values. */}}
{{- define "tutti.container" -}}
{{- $ := index . 0 }}{{ $values := index . 2 }}{{ $image := $values.image | default $.Values.image -}}
name: {{ index . 1 }}
image: {{ print $image.repository ":" ($image.tag | default $.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $.Values.imagePullPolicy }}
resources: {{- toYaml $values.resources | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* A variable from a Secret: (list VARIABLE SECRET KEY). */}}
{{- define "tutti.secretVariable" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: {name: {{ index . 1 | quote }}, key: {{ index . 2 }}}
{{- end }}

{{/* A generated credential, in base64, which upgrades keep: (list $ SECRET KEY). */}}
{{- define "tutti.credential" -}}
{{- $ := index . 0 -}}
{{- lookup "v1" "Secret" $.Release.Namespace (index . 1) | dig "data" (index . 2) "" | default (randAlphaNum 40 | b64enc) | quote -}}
{{- end }}
