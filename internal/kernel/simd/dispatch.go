package simd

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

// kernels is the implementation for one path. Its functions check no bounds.
type kernels struct {
	// minLength is the shortest row that the functions accept. They finish a
	// row by doing its last whole block again, so they need one.
	minLength int

	convolveRow        func(dst, src, taps []float32)
	convolveColumns    func(dst, src [][]float32, taps []float32, n int)
	subtract           func(dst, a, b []float32)
	strongerDifference func(dst, a1, a0, b1, b0 []float32)
	hypot              func(dst, x, y []float32)
	exceeds            func(dst, src []float32, threshold float32)
	products           func(xx, xy, yy, x, y, weight []float32)
	invariants         func(det, trace2, xx, xy, yy []float32)
	addScaled          func(dst, a, b []float32, factor float32)
	widen              func(dst []float32, src []uint8)
	splitRGB           func(r, g, b []float32, src []uint8)
	grey               func(luma, value, r, g, b []float32)
	doubleAcross       func(dst, src []float32, phases *Phases, n int)
	doubleDown         func(first, second []float32, src *[6][]float32, phases *Phases)
	interleave         func(even, odd, dst []float32)

	leadingBlends func(a, b [][]float32, x int, centreA, centreB float32) (from, to float32)
	prefetch      func(start *byte, size int)
	peak          func(rounds int) (perRound int)

	// These take a whole number of blocks.
	sums     func(src []float32) (sum, squares float64)
	unbeaten func(dst []int32, a, b *[3][]float32, gate []float32, threshold float32) int
	extrema  func(dst []int32, rows *[9][]float32, threshold float32) int
}

// block is a multiple of every path's step in the kernels that take whole blocks.
const block = 16

var portable = kernels{
	convolveRow:        convolveRowGo,
	convolveColumns:    convolveColumnsGo,
	subtract:           subtractGo,
	strongerDifference: strongerDifferenceGo,
	hypot:              hypotGo,
	exceeds:            exceedsGo,
	products:           productsGo,
	invariants:         invariantsGo,
	addScaled:          addScaledGo,
	widen:              widenGo,
	splitRGB:           splitRGBGo,
	grey:               greyGo,
	doubleAcross:       doubleAcrossGo,
	doubleDown:         doubleDownGo,
	leadingBlends:      leadingBlendsGo,
	interleave:         interleaveGo,
	sums:               sumsGo,
	unbeaten:           unbeatenGo,
	extrema:            extremaGo,
	prefetch:           func(*byte, int) {},
	peak:               peakGo,
}

var byPath = [cpu.AVX512 + 1]*kernels{&portable, &portable, &portable, &portable}

// forLength returns the kernels to use on rows of n values.
func forLength(n int) *kernels {
	if k := byPath[cpu.Active()]; n >= k.minLength {
		return k
	}
	return &portable
}
