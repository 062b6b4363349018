package simd

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

func init() {
	byPath[cpu.AVX2] = &kernels{
		minLength:          32,
		convolveRow:        convolveRowAVX2,
		convolveColumns:    convolveColumnsAVX2,
		subtract:           subtractAVX2,
		strongerDifference: strongerDifferenceAVX2,
		hypot:              hypotAVX2,
		exceeds:            exceedsAVX2,
		products:           productsAVX2,
		invariants:         invariantsAVX2,
		addScaled:          addScaledAVX2,
		widen:              widenAVX2,
		splitRGB:           splitRGBAVX2,
		grey:               greyAVX2,
		doubleAcross:       doubleAcrossAVX2,
		doubleDown:         doubleDownAVX2,
		leadingBlends:      leadingBlendsAVX2,
		interleave:         interleaveAVX2,
		sums:               sumsAVX2,
		unbeaten:           unbeatenAVX2,
		extrema:            extremaAVX2,
		prefetch:           prefetchLines,
		peak:               peakAVX2,
	}
	byPath[cpu.AVX512] = &kernels{
		minLength:          64,
		convolveRow:        convolveRowAVX512,
		convolveColumns:    convolveColumnsAVX512,
		subtract:           subtractAVX512,
		strongerDifference: strongerDifferenceAVX512,
		hypot:              hypotAVX512,
		exceeds:            exceedsAVX512,
		products:           productsAVX512,
		invariants:         invariantsAVX512,
		addScaled:          addScaledAVX512,
		widen:              widenAVX512,
		splitRGB:           splitRGBAVX512,
		grey:               greyAVX512,
		doubleAcross:       doubleAcrossAVX512,
		doubleDown:         doubleDownAVX512,
		leadingBlends:      leadingBlendsAVX2,
		interleave:         interleaveAVX512,
		sums:               sumsAVX512,
		unbeaten:           unbeatenAVX512,
		extrema:            extremaAVX512,
		prefetch:           prefetchLines,
		peak:               peakAVX512,
	}
}
