{{- if .Values.serviceMonitor.enabled }}
apiVersion: v1
kind: Service
metadata: {{- include "tutti.metadata" (list $ "metrics") | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "tutti.selector" (list $ "") | nindent 4 }}
  ports:
    - {name: metrics, port: 9090, targetPort: metrics}
---
{{- $metadata := include "tutti.metadata" (list $ "metrics") | fromYaml }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- merge $metadata (dict "labels" .Values.serviceMonitor.labels) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "tutti.selector" (list $ "metrics") | nindent 6 }}
  podTargetLabels: [app.kubernetes.io/component]
  endpoints:
    - {port: metrics, path: /metrics}
{{- end }}
