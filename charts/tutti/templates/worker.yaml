{{- $worker := .Values.worker }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "tutti.metadata" (list $ "worker") | nindent 2 }}
spec:
  {{- if not $worker.autoscaling.enabled }}
  replicas: {{ int $worker.replicas }}
  {{- end }}
  selector:
    matchLabels: {{- include "tutti.selector" (list $ "worker") | nindent 6 }}
  template:
    {{- include "tutti.client" (list $ "worker" $worker (list "worker" (printf "--grace=%ds" (int $worker.graceSeconds)))) | nindent 4 }}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 180
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
{{- with $worker.autoscaling }}
{{- if .enabled }}
{{- $monitor := .monitor | default (printf "http://%s-nats.%s.svc:8222" (include "tutti.name" $) $.Release.Namespace) | urlParse }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {{- include "tutti.metadata" (list $ "worker") | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "tutti.name" $ }}-worker
  minReplicaCount: {{ int .minReplicas }}
  maxReplicaCount: {{ int .maxReplicas }}
  triggers:
    - type: nats-jetstream
      metadata:
        natsServerMonitoringEndpoint: {{ quote $monitor.host }}
        useHttps: {{ eq $monitor.scheme "https" | quote }}
        account: {{ quote .account }}
        stream: TUTTI
        consumer: {{ .numerics }}-{{ .protocol | default ($.Files.Get "files/protocol" | trim) }}
        lagThreshold: {{ int .jobsPerWorker | quote }}
{{- end }}
{{- end }}
