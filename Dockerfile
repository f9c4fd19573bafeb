# The files of `make image`, built from source. Give GO_IMAGE your own Go
# version to get the same bytes.
ARG GO_IMAGE=golang:1.26

FROM ${GO_IMAGE} AS build
ENV CGO_ENABLED=0
WORKDIR /src
COPY . .
RUN ["go", "build", "-trimpath", "-ldflags=-s", "-o", "/build/tutti", "./cmd/tutti"]
RUN ["go", "run", "-C", "tools/deploy", "./mkimage", "-folder", "/build/root", "/build/tutti"]

FROM scratch
COPY --from=build /build/root /
USER 65532:65532
ENTRYPOINT ["/tutti"]
