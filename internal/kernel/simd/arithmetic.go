package simd

import "math"

// Subtract sets dst to a - b.
func Subtract(dst, a, b []float32) {
	n := len(dst)
	forLength(n).subtract(dst, a[:n], b[:n])
}

func subtractGo(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

// StrongerDifference sets dst to a1 - a0, or to b1 - b0 where that is larger in
// magnitude.
func StrongerDifference(dst, a1, a0, b1, b0 []float32) {
	n := len(dst)
	forLength(n).strongerDifference(dst, a1[:n], a0[:n], b1[:n], b0[:n])
}

func strongerDifferenceGo(dst, a1, a0, b1, b0 []float32) {
	n := len(dst)
	a1, a0, b1, b0 = a1[:n], a0[:n], b1[:n], b0[:n]
	for i := range dst {
		// On the bits, the choice compiles without a branch.
		a, b := math.Float32bits(a1[i]-a0[i]), math.Float32bits(b1[i]-b0[i])
		if b<<1 > a<<1 {
			a = b
		}
		dst[i] = math.Float32frombits(a)
	}
}

// Hypot sets dst to √(x² + y²).
func Hypot(dst, x, y []float32) {
	n := len(dst)
	forLength(n).hypot(dst, x[:n], y[:n])
}

func hypotGo(dst, x, y []float32) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = float32(math.Sqrt(float64(x[i]*x[i] + y[i]*y[i])))
	}
}

// Exceeds sets dst to 1 where src is above the threshold, and to 0 elsewhere.
func Exceeds(dst, src []float32, threshold float32) {
	n := len(dst)
	forLength(n).exceeds(dst, src[:n], threshold)
}

func exceedsGo(dst, src []float32, threshold float32) {
	for i, v := range src[:len(dst)] {
		dst[i] = 0
		if v > threshold {
			dst[i] = 1
		}
	}
}

// Products sets xx, xy and yy to the outer product of weight·(x, y) with itself.
func Products(xx, xy, yy, x, y, weight []float32) {
	n := len(xx)
	forLength(n).products(xx, xy[:n], yy[:n], x[:n], y[:n], weight[:n])
}

func productsGo(xx, xy, yy, x, y, weight []float32) {
	n := len(xx)
	xy, yy, x, y, weight = xy[:n], yy[:n], x[:n], y[:n], weight[:n]
	for i := range xx {
		u, v := weight[i]*x[i], weight[i]*y[i]
		xx[i], xy[i], yy[i] = u*u, u*v, v*v
	}
}

// Invariants gives the determinant and the squared trace of [xx xy; xy yy].
func Invariants(det, trace2, xx, xy, yy []float32) {
	n := len(det)
	forLength(n).invariants(det, trace2[:n], xx[:n], xy[:n], yy[:n])
}

func invariantsGo(det, trace2, xx, xy, yy []float32) {
	n := len(det)
	trace2, xx, xy, yy = trace2[:n], xx[:n], xy[:n], yy[:n]
	for i := range det {
		trace := xx[i] + yy[i]
		det[i], trace2[i] = xx[i]*yy[i]-xy[i]*xy[i], trace*trace
	}
}

// AddScaled sets dst to a + factor·b.
func AddScaled(dst, a, b []float32, factor float32) {
	n := len(dst)
	forLength(n).addScaled(dst, a[:n], b[:n], factor)
}

func addScaledGo(dst, a, b []float32, factor float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] + factor*b[i]
	}
}

// Sums returns the sum of the values and the sum of their squares.
func Sums(src []float32) (sum, squares float64) {
	whole := len(src) &^ (block - 1)
	sum, squares = forLength(whole).sums(src[:whole])
	tailSum, tailSquares := sumsGo(src[whole:])
	return sum + tailSum, squares + tailSquares
}

func sumsGo(src []float32) (sum, squares float64) {
	for _, v := range src {
		sum += float64(v)
		squares += float64(v) * float64(v)
	}
	return sum, squares
}
