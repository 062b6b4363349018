//go:build !amd64

package twoview

func epipolarErrors(dst []float32, blocks []block, f *[9]float32) {
	epipolarErrorsPortable(dst, blocks, f)
}

func projectiveErrors(dst []float32, blocks []block, h *[9]float32) {
	projectiveErrorsPortable(dst, blocks, h)
}

func tally(errors []float32, limit, inverseReach float32) (count int, score float32) {
	return tallyPortable(errors, limit, inverseReach)
}

func addOuterProducts(sums *normalEquations, rows []row, weights []float64) {
	addOuterProductsPortable(sums, rows, weights)
}
