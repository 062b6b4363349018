package twoview

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

func epipolarErrors(dst []float32, blocks []block, f *[9]float32) {
	if cpu.Active() >= cpu.AVX2 {
		epipolarErrorsAVX2(dst[:len(blocks)*Lanes], blocks, f)
		return
	}
	epipolarErrorsPortable(dst, blocks, f)
}

func projectiveErrors(dst []float32, blocks []block, h *[9]float32) {
	if cpu.Active() >= cpu.AVX2 {
		projectiveErrorsAVX2(dst[:len(blocks)*Lanes], blocks, h)
		return
	}
	projectiveErrorsPortable(dst, blocks, h)
}

func tally(errors []float32, limit, inverseReach float32) (count int, score float32) {
	if cpu.Active() >= cpu.AVX2 {
		return tallyAVX2(errors, limit, inverseReach)
	}
	return tallyPortable(errors, limit, inverseReach)
}

func addOuterProducts(sums *normalEquations, rows []row, weights []float64) {
	if cpu.Active() >= cpu.AVX2 && len(rows) > 0 {
		addOuterProductsAVX2(sums, rows, weights[:len(rows)])
		return
	}
	addOuterProductsPortable(sums, rows, weights)
}

//go:noescape
func addOuterProductsAVX2(sums *normalEquations, rows []row, weights []float64)

//go:noescape
func epipolarErrorsAVX2(dst []float32, blocks []block, m *[9]float32)

//go:noescape
func projectiveErrorsAVX2(dst []float32, blocks []block, m *[9]float32)

//go:noescape
func tallyAVX2(errors []float32, limit, inverseReach float32) (count int, score float32)
