export CGO_ENABLED = 0

# The reference corpora, for the benchmarks.
CORPORA ?= ../shared/corpora
QUESTIONS = $(CORPORA)/questions-english.hed

.PHONY: build demo test lint generate bench bench-peers bench-voices bench-scale bench-kernels

build:
	go build -trimpath -o bin/tutti ./cmd/tutti

demo: build
	bin/tutti demo --out out/demo

test:
	go test ./...

lint:
	golangci-lint run ./...
	cd tools/kernelgen && golangci-lint run ./...

generate:
	go generate ./...

# Benchmarks need the machine to themselves.
.NOTPARALLEL:
bench: bench-peers bench-voices

bench-peers: build
	go run ./tools/bench -corpus $(CORPORA)/slt/train -questions $(QUESTIONS)

bench-voices: build
	go run ./tools/bench/voices -corpora $(CORPORA)

bench-scale: build
	go run ./tools/bench/scale -corpus $(CORPORA)/english/train -questions $(QUESTIONS)

bench-kernels:
	go test -p 1 -run '^$$' -bench . ./internal/kernel/... ./pkg/...
