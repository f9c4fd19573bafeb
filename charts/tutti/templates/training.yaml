{{- with .Values.training }}
{{- if and .inlineRecipe (or .once .schedule) }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tutti.metadata" (list $ "training") | nindent 2 }}
data:
  recipe.yaml: | {{- toYaml .inlineRecipe | nindent 4 }}
{{- end }}
{{- if .once }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "tutti.jobName" $ }}
  namespace: {{ quote $.Release.Namespace }}
  labels: {{- include "tutti.labels" (list $ "training") | nindent 4 }}
spec: {{- include "tutti.training" $ | nindent 2 }}
{{- end }}
{{- if .schedule }}
---
apiVersion: batch/v1
kind: CronJob
metadata: {{- include "tutti.metadata" (list $ "training") | nindent 2 }}
spec:
  schedule: {{ quote .schedule }}
  timeZone: {{ quote .timeZone }}
  concurrencyPolicy: Forbid
  jobTemplate:
    metadata:
      labels: {{- include "tutti.selector" (list $ "training") | nindent 8 }}
    spec: {{- include "tutti.training" $ | nindent 6 }}
{{- end }}
{{- end }}
