# Every Secret and claim that is named here must exist in the release's namespace.
# Every `pod` takes labels, annotations, nodeSelector, tolerations, affinity and
# priorityClassName.

image:
  repository: tutti
  tag: ""                  # empty: the chart's appVersion
imagePullPolicy: IfNotPresent
imagePullSecrets: []       # as in a pod: [{name: …}]

logFormat: json            # or text
env: []                    # more variables for every tutti container, as in a pod

serviceAccount:
  name: ""                 # an existing one; empty: the chart makes one
  annotations: {}          # for the one that the chart makes, such as a cloud role

nats:
  url: ""                  # nats://HOST:PORT or tls://…, comma-separated; empty: the built-in server
  auth: token              # token, password, creds or none; the built-in server takes token
  secret: ""               # with the key token, or user and password, or creds; generated for the built-in server
  caSecret: ""             # with ca.crt, for a private CA
  certSecret: ""           # with tls.crt and tls.key, a client certificate
  builtin:
    image:
      repository: nats
      tag: 2.15.3
    resources:
      requests: {cpu: 100m, memory: 128Mi}
      limits: {memory: 512Mi}
    pod: {}

s3:
  store: ""                # s3://BUCKET/PREFIX; empty: s3://tutti/store on the built-in server
  endpoint: ""             # https://HOST; empty: Amazon S3
  region: us-east-1
  addressing: auto         # or path, or virtual
  identity: false          # use the service account's cloud identity, and no keys
  secret: ""               # with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and perhaps AWS_SESSION_TOKEN;
                           # generated for the built-in server
  caSecret: ""             # with ca.crt, for a private CA
  builtin:
    image:
      repository: versity/versitygw
      tag: v1.8.0
    size: 20Gi             # of its claim, which outlives the release
    storageClass: ""       # empty: the cluster's default; it must keep extended attributes
    resources:
      requests: {cpu: 100m, memory: 128Mi}
      limits: {memory: 1Gi}
    pod: {}

# What workers may read, besides training.corpus and training.test.
corpus:
  claim: ""                # mounted read-only at /corpus, in all workers and the training
  roots: []                # s3://BUCKET/PREFIX

worker:
  replicas: 2              # unless autoscaling is enabled
  graceSeconds: 20         # how long running jobs get when their pod is stopped
  resources:               # a worker fits its slots and its cache to the limits
    requests: {cpu: "1", memory: 1Gi}
    limits: {cpu: "2", memory: 1Gi}
  pod: {}
  autoscaling:             # needs KEDA
    enabled: false
    minReplicas: 0
    maxReplicas: 10
    jobsPerWorker: 2       # waiting and running; a run queues two for each slot, so stay below that
    numerics: amd64-avx    # as `tutti version` shows it on the workers
    protocol: ""           # likewise; empty: that of the source which this chart came with
    monitor: ""            # an outside NATS server's monitoring URL, http://HOST:8222
    account: $G            # the NATS account that holds the stream

training:
  once: false              # a Job, which runs again when an upgrade changes it
  schedule: ""             # a CronJob, such as "0 2 * * *"
  timeZone: Etc/UTC
  command: train           # or sweep
  recipe: ""               # the name of a built-in recipe, or a file
  inlineRecipe: {}         # or the recipe itself
  # Corpora and files are s3://BUCKET/KEY or /corpus/PATH.
  corpus: ""
  test: ""
  questions: ""            # a file, for a corpus with labels
  language: ""             # or a name or file, for one with transcripts
  lexicon: ""
  publish: ""              # the voice's name in the store; for train, with a test corpus
  outputClaim: ""          # keeps the output folder; needed unless the voice is published
  args: []                 # more flags, such as [--set, training.rounds=3]
  retries: 6               # after a failure that a restart may mend
  resources:
    requests: {cpu: 500m, memory: 2Gi}
    limits: {memory: 2Gi}
  pod: {}

gc:
  schedule: ""             # a CronJob for `tutti gc`, such as "0 12 * * 0"
  timeZone: Etc/UTC
  args: []                 # more flags
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 1Gi}
  pod: {}

serviceMonitor:            # needs the Prometheus Operator
  enabled: false
  labels: {}               # those that your Prometheus selects

networkPolicy:
  enabled: true
  monitors:                # peers that may read metrics, such as Prometheus and KEDA
    - namespaceSelector: {}
  egress: []               # rules that reach outside servers; with such a server and no rule, egress is open
