//go:build !amd64

package patch

func widen(dst *samples, t *Template) { widenPortable(dst, t) }

func blend(t *Template, seen *samples, keep, gain, offset float32) {
	blendPortable(t, seen, keep, gain, offset)
}

func fillBasis(basis *[terms]samples, padded *[area + 2*Side]float32, u, v, root *samples) {
	fillBasisPortable(basis, padded, u, v, root)
}

func project(dst *[terms]float32, basis *[terms]samples, values, weights *samples, offset float32) float32 {
	return projectPortable(dst, basis, values, weights, offset)
}
