package photo

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

// Each of these does the start of a row and returns how many samples it did.
// The caller's portable loop does the rest, with the same results.

func vectorPart(length int) int {
	if cpu.Active() < cpu.AVX2 {
		return 0
	}
	return length &^ 7
}

func accumulateVector(sums []float32, row []uint8, weight float32) int {
	n := vectorPart(len(sums))
	if n > 0 {
		accumulateAVX2(&sums[0], &row[0], n, weight)
	}
	return n
}

func (t taps) applyVector(dst []uint8, src []float32) int {
	n := vectorPart(len(t.first))
	if n > 0 {
		applyTapsAVX2(&dst[0], &src[0], &t.first[0], &t.weights[0], n, t.count)
	}
	return n
}

func (c *ycbcr) toRGBVector(rgb, ys, cbs, crs []uint8) int {
	n := vectorPart(max(0, len(ys)-2)) // The last store runs 4 bytes over.
	if n > 0 {
		toRGBAVX2(&rgb[0], &ys[0], &cbs[0], &crs[0], n, c)
	}
	return n
}

//go:noescape
func accumulateAVX2(sums *float32, row *uint8, n int, weight float32)

//go:noescape
func applyTapsAVX2(dst *uint8, src *float32, first *int32, weights *float32, n, count int)

//go:noescape
func toRGBAVX2(rgb, ys, cbs, crs *uint8, n int, c *ycbcr)
