{{- if not .Values.s3.store }}
{{- $secret := include "tutti.s3Secret" . }}
{{- $this := list $ "s3" .Values.s3.builtin }}
{{- if not .Values.s3.secret }}
apiVersion: v1
kind: Secret
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
data:
  AWS_ACCESS_KEY_ID: {{ include "tutti.credential" (list $ $secret "AWS_ACCESS_KEY_ID") }}
  AWS_SECRET_ACCESS_KEY: {{ include "tutti.credential" (list $ $secret "AWS_SECRET_ACCESS_KEY") }}
{{- end }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "tutti.metadata" $this | nindent 2 }}
  annotations:
    # It holds the published voices, and perhaps the corpus.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.s3.builtin.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ quote .Values.s3.builtin.size }}}
---
apiVersion: v1
kind: Service
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
spec:
  selector: {{- include "tutti.selector" $this | nindent 4 }}
  ports:
    - {name: s3, port: 7070, targetPort: s3}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "tutti.metadata" $this | nindent 2 }}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "tutti.selector" $this | nindent 6 }}
  template:
    {{- include "tutti.pod" $this | nindent 4 }}
      volumes:
        - {name: buckets, emptyDir: {}}
        - {name: bucket, persistentVolumeClaim: {claimName: {{ include "tutti.name" . }}-s3}}
      containers:
        - {{ include "tutti.container" $this | indent 10 | trim }}
          args: [--port, ":7070", --region, {{ quote .Values.s3.region }}, --health, /health, --keep-alive, --quiet, posix, /buckets]
          env:
            {{- include "tutti.secretVariable" (list "ROOT_ACCESS_KEY" $secret "AWS_ACCESS_KEY_ID") | nindent 12 }}
            {{- include "tutti.secretVariable" (list "ROOT_SECRET_KEY" $secret "AWS_SECRET_ACCESS_KEY") | nindent 12 }}
          # Each folder is a bucket, so mounting the claim makes the bucket tutti.
          volumeMounts:
            - {name: buckets, mountPath: /buckets}
            - {name: bucket, mountPath: /buckets/tutti}
          ports:
            - {name: s3, containerPort: 7070}
          livenessProbe:
            httpGet: {path: /health, port: s3}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /health, port: s3}
            timeoutSeconds: 5
{{- end }}
