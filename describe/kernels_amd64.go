package describe

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

func hasAVX2() bool { return cpu.Active() >= cpu.AVX2 }

//go:noescape
func luminanceAVX2(dst *uint16, rgb *uint8, n int)

//go:noescape
func binomialAVX2(dst, a, b, c *uint16, n int, shift uint)

//go:noescape
func resampleAVX2(dst *float32, pix *uint16, width int, lastX, lastY float32, placement *grid)

func luminance(dst []uint16, rgb []uint8) {
	// The kernel reads four bytes past its last pixel.
	if n := (len(dst) - 2) &^ 7; n > 0 && hasAVX2() {
		luminanceAVX2(&dst[0], &rgb[0], n)
		dst, rgb = dst[n:], rgb[3*n:]
	}
	luminancePortable(dst, rgb)
}

func binomial(dst, a, b, c []uint16, shift uint) {
	if n := len(dst) &^ 15; n > 0 && hasAVX2() {
		binomialAVX2(&dst[0], &a[0], &b[0], &c[0], n, shift)
		dst, a, b, c = dst[n:], a[n:], b[n:], c[n:]
	}
	binomialPortable(dst, a, b, c, shift)
}

func resample(dst []float32, src *plane, g *grid) {
	// The kernel's indices have 32 bits, and its coordinates 24.
	if hasAVX2() && len(src.pix) < 1<<31 && max(src.width, src.height) <= 1<<24 {
		resampleAVX2(&dst[0], &src.pix[0], src.width, float32(src.width-1), float32(src.height-1), g)
		return
	}
	resamplePortable(dst, src, g)
}

//go:noescape
func cellRowAVX2(dst, patchRow, rowWeights *float32, rows int, weights *[siftCells][PatchSide]float32)

func cellHistograms(dst *[siftDim]float32, patch *[patchLen]float32) {
	if !hasAVX2() {
		cellHistogramsPortable(dst, patch)
		return
	}
	for r := range cellWeights {
		weights, first, last := &cellWeights[r], 1, PatchSide-2
		for weights[first] == 0 {
			first++
		}
		for weights[last] == 0 {
			last--
		}
		cellRowAVX2(&dst[r*siftCells*siftBins], &patch[first*PatchSide], &weights[first], last-first+1, &cellWeights)
	}
}

//go:noescape
func addHarmonicsAVX2(h *harmonics, patch *smallPatch, weights *float32, n int)

func addHarmonics(h *harmonics, patch *smallPatch) {
	if hasAVX2() {
		addHarmonicsAVX2(h, patch, &blockWeights[0], len(blockWeights))
		return
	}
	addHarmonicsPortable(h, patch)
}
