//go:build !amd64 && !arm64

package nearest

func chooseKernel(func() bool) *kernel { return nil }

func sift(keys, values []int32, depth int, shift, mask, tag int32) {
	siftPortable(keys, values, depth, shift, mask, tag)
}

func squaredToEach(dst []int32, query, vectors []int8, stride int) {
	squaredToEachPortable(dst, query, vectors, stride)
}
