package simd

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

func init() {
	byPath[cpu.NEON] = &kernels{
		minLength:          32,
		convolveRow:        convolveRowNEON,
		convolveColumns:    convolveColumnsNEON,
		peak:               peakNEON,
		subtract:           subtractNEON,
		strongerDifference: strongerDifferenceNEON,
		hypot:              hypotNEON,
		exceeds:            exceedsNEON,
		products:           productsNEON,
		invariants:         invariantsNEON,
		addScaled:          addScaledNEON,
		sums:               sumsNEON,
		widen:              widenNEON,
		splitRGB:           splitRGBNEON,
		grey:               greyNEON,
		doubleAcross:       doubleAcrossNEON,
		doubleDown:         doubleDownNEON,
		interleave:         interleaveNEON,
		unbeaten:           unbeatenNEON,
		extrema:            extremaNEON,
		leadingBlends:      leadingBlendsGo,
		prefetch:           portable.prefetch,
	}
}

//go:noescape
func convolveRowNEON(dst, src, taps []float32)

//go:noescape
func convolveColumnsNEON(dst, src [][]float32, taps []float32, n int)

//go:noescape
func peakNEON(rounds int) (perRound int)

//go:noescape
func subtractNEON(dst, a, b []float32)

//go:noescape
func strongerDifferenceNEON(dst, a1, a0, b1, b0 []float32)

//go:noescape
func hypotNEON(dst, x, y []float32)

//go:noescape
func exceedsNEON(dst, src []float32, threshold float32)

//go:noescape
func productsNEON(xx, xy, yy, x, y, weight []float32)

//go:noescape
func invariantsNEON(det, trace2, xx, xy, yy []float32)

//go:noescape
func addScaledNEON(dst, a, b []float32, factor float32)

//go:noescape
func sumsNEON(src []float32) (sum, squares float64)

//go:noescape
func widenNEON(dst []float32, src []uint8)

//go:noescape
func splitRGBNEON(r, g, b []float32, src []uint8)

//go:noescape
func greyNEON(luma, value, r, g, b []float32)

//go:noescape
func doubleAcrossNEON(dst, src []float32, phases *Phases, n int)

//go:noescape
func doubleDownNEON(first, second []float32, src *[6][]float32, phases *Phases)

//go:noescape
func interleaveNEON(even, odd, dst []float32)

//go:noescape
func unbeatenNEON(dst []int32, a, b *[3][]float32, gate []float32, threshold float32) int

//go:noescape
func extremaNEON(dst []int32, rows *[9][]float32, threshold float32) int
