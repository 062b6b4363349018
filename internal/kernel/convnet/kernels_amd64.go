package convnet

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

// Fast reports whether this CPU has vector kernels. The portable ones serve only to check those.
func Fast() bool { return cpu.HasVNNI() }

func stemKernel(dst *[patchStride]uint8, patch *[patchLen]float32, s *stem, offset *[stemChannels]float32, gain float32) {
	if Fast() {
		stemAVX512(dst, patch, s, offset, gain)
		return
	}
	stemPortable(dst, patch, s, offset, gain)
}

func sumKernel(sums *[Tile][block]int32, src []uint8, weights []int8, w window, bias *[block]int32) {
	if Fast() {
		sumVNNI(&src[0], &weights[0], w.rows, w.rowLength, w.rowStride, bias, sums)
		return
	}
	sumPortable(sums, src, weights, w, bias)
}

func convKernel(dst, src []uint8, weights []int8, w window, bias *[block]int32, scale *[block]float32) {
	if Fast() {
		convVNNI(&src[0], &weights[0], w.rows, w.rowLength, w.rowStride, bias, scale, &dst[0])
		return
	}
	convPortable(dst, src, weights, w, bias, scale)
}

//go:noescape
func stemAVX512(dst *[patchStride]uint8, patch *[patchLen]float32, s *stem, offset *[stemChannels]float32, gain float32)

//go:noescape
func sumVNNI(src *uint8, weights *int8, rows, rowLength, rowStride int, bias *[block]int32, sums *[Tile][block]int32)

//go:noescape
func convVNNI(src *uint8, weights *int8, rows, rowLength, rowStride int, bias *[block]int32, scale *[block]float32, dst *uint8)
