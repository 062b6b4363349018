package convnet

import "math"

func toByte(v float32) uint8 {
	if !(v > 0) {
		return 0
	}
	return uint8(math.RoundToEven(float64(min(v, math.MaxUint8))))
}

// fused returns a·b + c with one rounding, but for rare ties.
func fused(a, b, c float32) float32 { return float32(float64(a)*float64(b) + float64(c)) }

func stemPortable(dst *[patchStride]uint8, patch *[patchLen]float32, s *stem, offset *[stemChannels]float32, gain float32) {
	for pixel := range stemSide * stemSide {
		corner := patch[2*(pixel/stemSide*patchSide+pixel%stemSide):]
		for c := range stemChannels {
			var sum float32
			for tap := range s.weights {
				sum = fused(s.weights[tap][c], corner[tap/stemSize*patchSide+tap%stemSize], sum)
			}
			dst[pixel*stemChannels+c] = toByte(fused(sum, gain, offset[c]))
		}
	}
}

// sumPortable applies a block of filters to one window of each patch of a tile.
func sumPortable(sums *[Tile][block]int32, src []uint8, weights []int8, w window, bias *[block]int32) {
	for i := range sums {
		sums[i] = *bias
		for input := range w.rows * w.rowLength {
			v := int32(src[i*patchStride+input/w.rowLength*w.rowStride+input%w.rowLength])
			for c := range block {
				sums[i][c] += v * int32(weights[input/4*4*block+4*c+input%4])
			}
		}
	}
}

// convPortable is sumPortable, scaled and rounded into one pixel of each patch.
func convPortable(dst, src []uint8, weights []int8, w window, bias *[block]int32, scale *[block]float32) {
	var sums [Tile][block]int32
	sumPortable(&sums, src, weights, w, bias)
	for i := range sums {
		for c, sum := range sums[i] {
			dst[i*patchStride+c] = toByte(float32(sum) * scale[c])
		}
	}
}
