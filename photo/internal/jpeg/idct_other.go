//go:build !amd64

package jpeg

func inverseDCT(dst []uint8, stride int, b *block, scales *[64]float32) {
	inverseDCTPortable(dst, stride, b, scales)
}
