# NATS, S3, two workers and a training on one machine; see docs/kubernetes.md.
# It needs NATS_TOKEN and S3_SECRET, and the image of `make image`.

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-tutti: &tutti
  <<: *confined
  image: tutti:0.1.0
  depends_on: [nats, s3]
  mem_limit: 1g
  environment:
    TUTTI_NATS: nats://nats:4222
    TUTTI_NATS_TOKEN: ${NATS_TOKEN:?choose a token for NATS}
    TUTTI_STORE: s3://tutti/store
    TUTTI_WAIT: 1m
    AWS_ENDPOINT_URL: http://s3:7070
    AWS_ACCESS_KEY_ID: tutti
    AWS_SECRET_ACCESS_KEY: ${S3_SECRET:?choose a secret key for S3}

services:
  nats:
    <<: *confined
    image: nats:2.15.3
    user: "65532:65532"
    command: [--config, /etc/nats/nats.conf]
    environment:
      QUOTED_TOKEN: "'${NATS_TOKEN}'"
    volumes: ["./charts/tutti/files/nats.conf:/etc/nats/nats.conf:ro"]
    ports: ["127.0.0.1:4222:4222"]
    restart: unless-stopped

  s3:
    <<: *confined
    image: versity/versitygw:v1.8.0
    user: "0:0" # who owns a new volume
    command: [--port, ":7070", --keep-alive, --quiet, posix, /buckets]
    environment:
      ROOT_ACCESS_KEY: tutti
      ROOT_SECRET_KEY: ${S3_SECRET}
    # Each folder is a bucket.
    tmpfs: [/buckets]
    volumes: ["bucket:/buckets/tutti"]
    ports: ["127.0.0.1:7070:7070"]
    restart: unless-stopped

  worker:
    <<: *tutti
    command: [worker, --grace=20s]
    stop_grace_period: 30s
    scale: 2
    restart: unless-stopped

  # SPEECH has the folders corpus and test; by default it is the synthetic speech of `make demo`.
  train:
    <<: *tutti
    command: [train, --corpus=/speech/corpus, --test=/speech/test, --language=thai, --publish=demo, --out=/tmp/demo, --workers=0]
    volumes: ["${SPEECH:-./out/demo/synthetic}:/speech:ro"]

volumes:
  bucket:
