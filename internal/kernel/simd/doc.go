// Package simd holds the float32 row kernels of the detectors and the Gaussian
// blur that is built on them.
//
// Each kernel has a portable twin and runs on the path that [cpu.Active] names.
// The first slice sets the length of the work, the others must be at least as
// long, and no output may overlap an input.
package simd

//go:generate go run ./gen -out kernels_amd64.s -stubs stubs_amd64.go -pkg simd
