export CGO_ENABLED = 0

# The reference corpora, for the benchmarks.
CORPORA ?= ../shared/corpora
QUESTIONS = $(CORPORA)/questions-english.hed

IMAGE ?= tutti:$(shell sed -n 's/^appVersion: //p' charts/tutti/Chart.yaml)
ARCH ?= $(shell go env GOARCH)

# Kubernetes' libraries are large, and the tests barely run them.
UNOPTIMISED = GOFLAGS="$$(go env GOFLAGS) '-gcflags=k8s.io/...=-N -l -dwarf=false'"

.PHONY: build image dist demo test test-race test-portable test-arm64 test-deploy chaos fuzz lint lint-deploy generate
.PHONY: bench bench-peers bench-voices bench-prosody bench-processes bench-recognition bench-scale bench-kernels

build:
	go build -trimpath -o bin/tutti ./cmd/tutti

image:
	GOOS=linux GOARCH=$(ARCH) go build -trimpath -ldflags=-s -o bin/image/tutti ./cmd/tutti
	go run -C tools/deploy ./mkimage -archive ../../bin/image.tar -tag $(IMAGE) ../../bin/image/tutti

SYSTEMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
dist:
	go run -C tools/deploy ./dist -checkout ../.. -out ../../dist $(SYSTEMS)

demo: build
	bin/tutti demo --out out/demo

test:
	go test -timeout 30m ./...

# GOFLAGS reaches the programs that the tests build, too. It needs a C compiler.
test-race:
	CGO_ENABLED=1 GOFLAGS=-race go test -timeout 2h ./...

test-portable:
	TUTTI_KERNELS=portable go test -timeout 2h ./...

# It needs qemu-user, under which the whole demo would take an hour.
BRIEFLY ?= --set corpus.limit=12 --set training.rounds=1 --set training.tied_passes=1 --set sat.rounds=0
test-arm64:
	GOOS=linux GOARCH=arm64 go build -trimpath -o bin/arm64/tutti ./cmd/tutti
	qemu-aarch64 bin/arm64/tutti demo --out out/arm64 $(BRIEFLY)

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
	grep -rE --include='*_test.go' -o '^func Fuzz\w+' cmd coordinator internal jobs pkg worker | grep -i '$(FUZZ)' | \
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
	go test -run '^$$' -bench . -cpu 1 ./internal/prosody ./internal/prosody/classifier

bench-processes: build
	go test -run '^$$' -bench LatentSpaces -benchtime 1x -timeout 0 ./coordinator/internal/stage/latent
	go run ./tools/bench/voices -corpora $(CORPORA) -regression

bench-recognition: build
	go test -run '^$$' -bench Decode -cpu 1 ./internal/recognise/decode
	go run ./tools/bench/voices -corpora $(CORPORA) -recognition

bench-scale: build
	go run ./tools/bench/scale -corpus $(CORPORA)/english/train -questions $(QUESTIONS)

bench-kernels:
	go test -p 1 -run '^$$' -bench . $(addprefix ./internal/,kernel/... signal/... text/... acoustic/... prosody/... recognise/... synth)
