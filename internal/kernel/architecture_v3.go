//go:build amd64.v3

package kernel

// With GOAMD64=v3 the compiler fuses a*b+c in plain Go code.
const architecture = "amd64v3"
