//go:build !amd64

package attention

func active() *kernels { return &portable }
