export CGO_ENABLED = 0

.PHONY: build demo test lint generate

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
