package patch

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

// AVX-512 machines run these too: fetching the samples takes longer than all of them.
func hasAVX2() bool { return cpu.Active() >= cpu.AVX2 }

//go:noescape
func widenAVX2(dst *samples, t *Template)

//go:noescape
func blendAVX2(t *Template, seen *samples, keep, gain, offset float32)

//go:noescape
func fillBasisAVX2(basis *[terms]samples, padded *[area + 2*Side]float32, u, v, root *samples)

//go:noescape
func projectAVX2(dst *[terms]float32, basis *[terms]samples, values, weights *samples, offset float32) (squares float32)

func widen(dst *samples, t *Template) {
	if hasAVX2() {
		widenAVX2(dst, t)
		return
	}
	widenPortable(dst, t)
}

func blend(t *Template, seen *samples, keep, gain, offset float32) {
	if hasAVX2() {
		blendAVX2(t, seen, keep, gain, offset)
		return
	}
	blendPortable(t, seen, keep, gain, offset)
}

func fillBasis(basis *[terms]samples, padded *[area + 2*Side]float32, u, v, root *samples) {
	if hasAVX2() {
		fillBasisAVX2(basis, padded, u, v, root)
		return
	}
	fillBasisPortable(basis, padded, u, v, root)
}

func project(dst *[terms]float32, basis *[terms]samples, values, weights *samples, offset float32) float32 {
	if hasAVX2() {
		return projectAVX2(dst, basis, values, weights, offset)
	}
	return projectPortable(dst, basis, values, weights, offset)
}
