package patch

import "math"

func widenPortable(dst *samples, t *Template) {
	for i, v := range t {
		dst[i] = float32(v)
	}
}

// blendPortable sets t to keep·t + gain·seen + offset, rounded and saturated.
func blendPortable(t *Template, seen *samples, keep, gain, offset float32) {
	for i, v := range seen {
		t[i] = int8(max(-128, min(127, math.RoundToEven(float64(keep*float32(t[i])+gain*v+offset)))))
	}
}

// fillBasisPortable writes each term at each sample, times the root of its weight.
func fillBasisPortable(basis *[terms]samples, padded *[area + 2*Side]float32, u, v, root *samples) {
	for i, w := range root {
		dx, dy := w/2*(padded[Side+i+1]-padded[Side+i-1]), w/2*(padded[2*Side+i]-padded[i])
		basis[termX][i], basis[termY][i] = dx, dy
		basis[termShape][i], basis[termShape+1][i], basis[termShape+2][i], basis[termShape+3][i] = dx*u[i], dx*v[i], dy*u[i], dy*v[i]
		basis[termGain][i], basis[termOffset][i] = w*padded[Side+i], w
	}
}

// projectPortable takes the products of (values − offset)·weights with each row
// of the basis, and returns that with itself.
func projectPortable(dst *[terms]float32, basis *[terms]samples, values, weights *samples, offset float32) (squares float32) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float32
	for i, value := range values {
		v := (value - offset) * weights[i]
		s0, s1, s2, s3 = s0+v*basis[0][i], s1+v*basis[1][i], s2+v*basis[2][i], s3+v*basis[3][i]
		s4, s5, s6, s7 = s4+v*basis[4][i], s5+v*basis[5][i], s6+v*basis[6][i], s7+v*basis[7][i]
		squares += v * v
	}
	*dst = [terms]float32{s0, s1, s2, s3, s4, s5, s6, s7}
	return squares
}
