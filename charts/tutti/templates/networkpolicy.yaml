{{- if .Values.networkPolicy.enabled }}
{{- $monitors := .Values.networkPolicy.monitors }}
{{- $servers := dict }}
{{- if not .Values.nats.url }}{{ $_ := set $servers "nats" 4222 }}{{ end }}
{{- if not .Values.s3.store }}{{ $_ := set $servers "s3" 7070 }}{{ end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "tutti.metadata" (list $ "") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "tutti.selector" (list $ "") | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with $monitors }}
  ingress:
    - from: {{- toYaml . | nindent 8 }}
      ports: [{port: 9090}]
  {{- end }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- range $server, $port := $servers }}
    - to:
        - podSelector:
            matchLabels: {{- include "tutti.selector" (list $ $server) | nindent 14 }}
      ports: [{port: {{ $port }}}]
    {{- end }}
    {{- if .Values.networkPolicy.egress }}
    {{- toYaml .Values.networkPolicy.egress | nindent 4 }}
    {{- else if or .Values.nats.url .Values.s3.store }}
    # A policy cannot name a host, so an outside server may be anywhere.
    - {}
    {{- end }}
{{- range $server, $port := $servers }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "tutti.metadata" (list $ $server) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "tutti.selector" (list $ $server) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {{- include "tutti.selector" (list $ "") | nindent 14 }}
      ports: [{port: {{ $port }}}]
    {{- if and (eq $server "nats") $.Values.worker.autoscaling.enabled $monitors }}
    - from: {{- toYaml $monitors | nindent 8 }}
      ports: [{port: 8222}]
    {{- end }}
{{- end }}
{{- end }}
