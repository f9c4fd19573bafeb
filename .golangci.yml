version: "2"

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - gocritic
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    # Imports run one way, down the layers in docs/architecture.md. A new package starts among the basics.
    depguard:
      rules:
        basics:
          list-mode: lax
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{speech,store,synthetic,jobs,runs,voices,trace,observe,worker,coordinator,output,listening}/**"
            - "!$test"
          allow:
            - github.com/tutti-speech/tutti/internal/buffer
            - github.com/tutti-speech/tutti/internal/kernel
            - github.com/tutti-speech/tutti/internal/textfile
            - github.com/tutti-speech/tutti/internal/wire
          deny:
            - { pkg: github.com/tutti-speech/tutti, desc: it is not below this layer }
            - { pkg: github.com/nats-io, desc: only jobs knows the queue }
        speech:
          list-mode: lax
          files:
            - "${base-path}/internal/{speech,store,synthetic}/**"
            - "${base-path}/pkg/**"
            - "!$test"
          allow:
            - github.com/tutti-speech/tutti/internal/buffer
            - github.com/tutti-speech/tutti/internal/kernel
            - github.com/tutti-speech/tutti/internal/textfile
            - github.com/tutti-speech/tutti/internal/wire
            - github.com/tutti-speech/tutti/configs
            - github.com/tutti-speech/tutti/internal/speech
            - github.com/tutti-speech/tutti/internal/store
            - github.com/tutti-speech/tutti/internal/synthetic
          deny:
            - { pkg: github.com/tutti-speech/tutti, desc: it is not below this layer }
            - { pkg: github.com/nats-io, desc: only jobs knows the queue }
        jobs:
          list-mode: lax
          files:
            - "${base-path}/internal/jobs/**"
            - "!$test"
          allow:
            - github.com/tutti-speech/tutti/internal/buffer
            - github.com/tutti-speech/tutti/internal/kernel
            - github.com/tutti-speech/tutti/internal/textfile
            - github.com/tutti-speech/tutti/internal/wire
            - github.com/tutti-speech/tutti/internal/speech
            - github.com/tutti-speech/tutti/internal/store
          deny:
            - { pkg: github.com/tutti-speech/tutti, desc: it is not below this layer }
        records:
          list-mode: lax
          files:
            - "${base-path}/internal/{runs,voices,trace,observe}/**"
            - "!$test"
          allow:
            - github.com/tutti-speech/tutti/internal/buffer
            - github.com/tutti-speech/tutti/internal/kernel
            - github.com/tutti-speech/tutti/internal/textfile
            - github.com/tutti-speech/tutti/internal/wire
            - github.com/tutti-speech/tutti/internal/speech
            - github.com/tutti-speech/tutti/internal/store
            - github.com/tutti-speech/tutti/internal/jobs
            - github.com/tutti-speech/tutti/internal/progress
            - github.com/tutti-speech/tutti/internal/runs
          deny:
            - { pkg: github.com/tutti-speech/tutti, desc: it is not below this layer }
            - { pkg: github.com/nats-io, desc: only jobs knows the queue }
        worker:
          files: ["${base-path}/internal/worker/**", "!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/coordinator, desc: it is not below this layer }
            - { pkg: github.com/tutti-speech/tutti/internal/output, desc: it is not below this layer }
            - { pkg: github.com/tutti-speech/tutti/internal/listening, desc: it is not below this layer }
            - { pkg: github.com/nats-io, desc: only jobs knows the queue }
        coordinator:
          files: ["${base-path}/internal/coordinator/**", "!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/worker, desc: it is not below this layer }
            - { pkg: github.com/tutti-speech/tutti/internal/output, desc: it is not below this layer }
            - { pkg: github.com/tutti-speech/tutti/internal/listening, desc: it is not below this layer }
            - { pkg: github.com/nats-io, desc: only jobs knows the queue }
        output:
          files: ["${base-path}/internal/{output,listening}/**", "!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/worker, desc: only a command starts workers }
            - { pkg: github.com/nats-io, desc: only jobs knows the queue }
        product:
          files: ["!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/testkit, desc: it is for tests only }
            - { pkg: github.com/tutti-speech/tutti/internal/speech/babble, desc: it is for tests only }
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      # Kernel generators read like assembly with avo's instructions unqualified.
      - path: (^|/)kernelgen/
        text: "dot.imports"

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
