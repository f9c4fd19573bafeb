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
    # Imports run one way: cmd → coordinator, worker → jobs → pkg.
    depguard:
      rules:
        pkg:
          files: ["${base-path}/pkg/**"]
          deny:
            - { pkg: github.com/nats-io, desc: the speech library knows nothing of the queue }
            - { pkg: github.com/tutti-speech/tutti/jobs, desc: jobs imports pkg }
            - { pkg: github.com/tutti-speech/tutti/coordinator, desc: the coordinator imports pkg }
            - { pkg: github.com/tutti-speech/tutti/worker, desc: the worker imports pkg }
        jobs:
          files: ["${base-path}/jobs/**", "!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/coordinator, desc: the coordinator imports jobs }
            - { pkg: github.com/tutti-speech/tutti/worker, desc: the worker imports jobs }
        coordinator:
          files: ["${base-path}/coordinator/**", "!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/worker, desc: the two meet only through jobs and the store }
        worker:
          files: ["${base-path}/worker/**", "!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/coordinator, desc: the two meet only through jobs and the store }
        product:
          files: ["!$test"]
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/testkit, desc: it is for tests only }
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
