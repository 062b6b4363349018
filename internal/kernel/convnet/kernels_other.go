//go:build !amd64

package convnet

// Fast reports whether this CPU has vector kernels. The portable ones serve only to check those.
func Fast() bool { return false }

var (
	stemKernel = stemPortable
	sumKernel  = sumPortable
	convKernel = convPortable
)
