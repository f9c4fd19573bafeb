version: "2"

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - gocritic
    - lll
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    # The layers of docs/architecture.md, from the bottom up. Each rule keeps a layer from
    # the packages below it. A new package starts among the basics.
    depguard:
      rules:
        speech:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{text,signal,acoustic,prosody,recognise,corpus,synthetic,model,synth,score,protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/text/, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/signal/, desc: it is in a higher layer }
        acoustic:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{acoustic,prosody,recognise,corpus,synthetic,model,synth,score,protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/acoustic, desc: it is in a higher layer }
        prosody:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{prosody,recognise,corpus,synthetic,model,synth,score,protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/prosody, desc: it is in a higher layer }
        recognise:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{recognise,corpus,synthetic,model,synth,score,protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/recognise/, desc: it is in a higher layer }
        corpus:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{corpus,synthetic,model,synth,score,protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/corpus, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/synthetic, desc: it is in a higher layer }
        voice:
          files:
            - "${base-path}/internal/**"
            - "!${base-path}/internal/{model,synth,score,protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/model, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/synth$, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/score, desc: it is in a higher layer }
        vocabulary:
          files:
            - "${base-path}/{internal,pkg}/**"
            - "!${base-path}/internal/{protocol,recipe,result,store/registry,input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/protocol, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/recipe, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/result, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/store/registry, desc: it is in a higher layer }
        input:
          files:
            - "${base-path}/{internal,pkg}/**"
            - "!${base-path}/internal/{input,output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/input, desc: it is in a higher layer }
        output:
          files:
            - "${base-path}/{internal,pkg}/**"
            - "!${base-path}/internal/{output,report,listening}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/output, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/report, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/internal/listening, desc: it is in a higher layer }
        sides:
          files:
            - "${base-path}/{internal,jobs,pkg}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/coordinator, desc: it is in a higher layer }
            - { pkg: github.com/tutti-speech/tutti/worker, desc: it is in a higher layer }
        coordinator:
          files:
            - "${base-path}/coordinator/**"
            - "!**/testdata/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/worker, desc: the two sides share only the protocol }
        worker:
          files:
            - "${base-path}/worker/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/coordinator, desc: the two sides share only the protocol }
            - { pkg: github.com/tutti-speech/tutti/internal/output, desc: the two sides share only the protocol }
        engine:
          list-mode: lax
          files: ["${base-path}/{coordinator/internal/engine,jobs}/**", "!$test"]
          allow:
            - github.com/tutti-speech/tutti/internal/buffer
            - github.com/tutti-speech/tutti/internal/cluster
            - github.com/tutti-speech/tutti/internal/cputime
            - github.com/tutti-speech/tutti/internal/digest
            - github.com/tutti-speech/tutti/internal/progress
            - github.com/tutti-speech/tutti/internal/rpc
            - github.com/tutti-speech/tutti/internal/store$
            - github.com/tutti-speech/tutti/internal/store/runs
            - github.com/tutti-speech/tutti/internal/trace
          deny:
            - { pkg: github.com/tutti-speech/tutti, desc: the engine and the queue know no speech }
        nats:
          files:
            - "${base-path}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/nats-io, desc: only jobs knows NATS }
        queue:
          files:
            - "${base-path}/{internal,pkg,coordinator/internal,worker/internal}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/jobs, desc: use the interfaces of rpc }
        speaking:
          files:
            - "${base-path}/pkg/**"
            - "${base-path}/internal/{text,signal,acoustic,prosody,recognise,corpus/shard,model,synth,rpc}/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/store, desc: pkg/voice must not need S3 }
            - { pkg: github.com/tutti-speech/tutti/internal/corpus$, desc: pkg/voice must not need S3 }
            - { pkg: github.com/tutti-speech/tutti/internal/protocol, desc: pkg/voice must not need S3 }
        backends:
          files:
            - "${base-path}/**"
            - "!${base-path}/internal/{acoustic/backends,recipe}/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/acoustic/gp, desc: use acoustic.Backend }
        vocoders:
          files:
            - "${base-path}/**"
            - "!${base-path}/internal/signal/vocoder/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/signal/vocoder/, desc: use vocoder.Vocoder }
        product:
          files:
            - "${base-path}/**"
            - "!${base-path}/internal/testkit/**"
            - "!$test"
          deny:
            - { pkg: github.com/tutti-speech/tutti/internal/testkit, desc: it is for tests only }
    lll:
      line-length: 120
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      # Kernel generators read like assembly with avo's instructions unqualified.
      - path: (^|/)kernelgen/
        text: "dot.imports"
      # Neither a struct tag nor a directive can be wrapped.
      - linters: [lll]
        source: 'doc:"|^//go:generate'
      # A message that a test expects stays whole, so that it can be searched for.
      - linters: [lll]
        path: _test\.go
        source: '["`]'

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
