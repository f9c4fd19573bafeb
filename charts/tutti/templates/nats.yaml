{{- if not .Values.nats.url }}
{{- $secret := include "tutti.natsSecret" . }}
{{- $this := list $ "nats" .Values.nats.builtin }}
{{- if not .Values.nats.secret }}
apiVersion: v1
kind: Secret
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
data:
  token: {{ include "tutti.credential" (list $ $secret "token") }}
{{- end }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
data:
  nats.conf: | {{- .Files.Get "files/nats.conf" | trim | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
spec:
  selector: {{- include "tutti.selector" $this | nindent 4 }}
  ports:
    - {name: nats, port: 4222, targetPort: nats}
    {{- if .Values.worker.autoscaling.enabled }}
    - {name: monitor, port: 8222, targetPort: monitor}
    {{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
spec:
  replicas: 1
  # Two servers would be two queues.
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "tutti.selector" $this | nindent 6 }}
  template:
    {{- include "tutti.pod" $this | nindent 4 }}
      volumes:
        - {name: config, configMap: {name: {{ include "tutti.name" . }}-nats}}
        - {name: tmp, emptyDir: {}}
      containers:
        - {{ include "tutti.container" $this | indent 10 | trim }}
          args: [--config, /etc/nats/nats.conf]
          env:
            {{- include "tutti.secretVariable" (list "TOKEN" $secret "token") | nindent 12 }}
            - {name: QUOTED_TOKEN, value: "'$(TOKEN)'"}
          volumeMounts:
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: tmp, mountPath: /tmp}
          ports:
            - {name: nats, containerPort: 4222}
            - {name: monitor, containerPort: 8222}
          livenessProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: "/healthz?js-server-only=true", port: monitor}
            timeoutSeconds: 5
{{- end }}
