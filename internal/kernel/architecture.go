//go:build !amd64.v3

package kernel

import "runtime"

const architecture = runtime.GOARCH
