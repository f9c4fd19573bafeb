{{- with .Values.gc }}
{{- if .schedule }}
apiVersion: batch/v1
kind: CronJob
metadata: {{- include "tutti.metadata" (list $ "gc") | nindent 2 }}
spec:
  schedule: {{ quote .schedule }}
  timeZone: {{ quote .timeZone }}
  concurrencyPolicy: Forbid
  jobTemplate:
    metadata:
      labels: {{- include "tutti.selector" (list $ "gc") | nindent 8 }}
    spec:
      backoffLimit: 2
      template: {{- include "tutti.client" (list $ "gc" . (prepend .args "gc")) | nindent 8 }}
{{- end }}
{{- end }}
