package jpeg

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

// inverseDCT writes 8 rows of 8 samples, all of which dst must hold.
func inverseDCT(dst []uint8, stride int, b *block, scales *[64]float32) {
	if cpu.Active() >= cpu.AVX2 {
		inverseDCTAVX2(&dst[0], stride, b, scales)
	} else {
		inverseDCTPortable(dst, stride, b, scales)
	}
}

//go:noescape
func inverseDCTAVX2(dst *uint8, stride int, b *block, scales *[64]float32)
