export CGO_ENABLED = 0

# The reference corpora, for the benchmarks.
CORPORA ?= ../shared/corpora
QUESTIONS = $(CORPORA)/questions-english.hed

IMAGE ?= tutti:$(shell sed -n 's/^appVersion: //p' charts/tutti/Chart.yaml)
ARCH ?= $(shell go env GOARCH)

# Kubernetes' libraries are large, and the tests barely run them.
UNOPTIMISED = GOFLAGS="$$(go env GOFLAGS) '-gcflags=k8s.io/...=-N -l -dwarf=false'"

.PHONY: fuzz build image demo test test-deploy chaos lint lint-deploy generate bench bench-peers bench-voices bench-prosody bench-processes bench-recognition bench-scale bench-kernels

build:
	go build -trimpath -o bin/tutti ./cmd/tutti

image:
	GOOS=linux GOARCH=$(ARCH) go build -trimpath -ldflags=-s -o bin/image/tutti ./cmd/tutti
	go run -C tools/deploy ./mkimage -archive ../../bin/image.tar -tag $(IMAGE) ../../bin/image/tutti

demo: build
	bin/tutti demo --out out/demo

test:
	go test ./...

# Go's cache does not see the program that these tests build, or Docker.
test-deploy:
	cd tools/deploy && $(UNOPTIMISED) go test -count=1 -vet=off ./...

# Random schedules of faults. SEED=n SCHEDULES=1 repeats one.
SEED ?= 1
SCHEDULES ?= 100
PARALLEL ?= 6
chaos:
	go test ./internal/chaos -count=1 -v -timeout 0 -parallel $(PARALLEL) -run TestRandomSchedules -seed $(SEED) -schedules $(SCHEDULES)

# Each target in turn. FUZZ=Label chooses some by package or name.
FUZZTIME ?= 2m
fuzz:
	grep -rE --include='*_test.go' -o '^func Fuzz\w+' cmd internal | grep -i '$(FUZZ)' | \
	while IFS=' :' read -r file _ name; do \
		go test ./$${file%/*} -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x || exit; \
	done

lint:
	golangci-lint run ./...
	cd tools/kernelgen && golangci-lint run ./...

lint-deploy:
	cd tools/deploy && $(UNOPTIMISED) golangci-lint run ./...

generate:
	go generate ./...

# Benchmarks need the machine to themselves.
.NOTPARALLEL:
bench: bench-peers bench-voices bench-prosody bench-processes bench-recognition

bench-peers: build
	go run ./tools/bench -corpus $(CORPORA)/slt/train -questions $(QUESTIONS)

bench-voices: build
	go run ./tools/bench/voices -corpora $(CORPORA)

bench-prosody:
	go test -run '^$$' -bench . -cpu 1 ./internal/speech/prosody ./internal/speech/classifier

bench-processes: build
	go test -run '^$$' -bench LatentSpaces -benchtime 1x -timeout 0 ./internal/coordinator
	go run ./tools/bench/voices -corpora $(CORPORA) -regression

bench-recognition: build
	go test -run '^$$' -bench Decode -cpu 1 ./internal/speech/decode
	go run ./tools/bench/voices -corpora $(CORPORA) -recognition

bench-scale: build
	go run ./tools/bench/scale -corpus $(CORPORA)/english/train -questions $(QUESTIONS)

bench-kernels:
	go test -p 1 -run '^$$' -bench . ./internal/kernel/... ./internal/speech/...
