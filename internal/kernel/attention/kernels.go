package attention

import (
	"math"
	"slices"
)

// kernels are the inner loops for one instruction set.
type kernels struct {
	// peaks sets dst to the largest magnitude in each column of src.
	peaks func(dst *[Width]float32, src []float32)
	// round sets dst to src times its column's scale.
	round func(dst []int16, src []float32, scales *[Width]float32)
	// product sets a tile of c to a·b, or adds that to it. The rows of b come
	// in twos, interleaved: column by column, a number from each.
	product func(c []float32, cStride int, a []int16, aStride int, b []int16, add bool)
	// weigh sets dst to 2^(scale·(score − the highest) + weightBits), and
	// returns their sum. The length is a multiple of tileColumns.
	weigh func(dst []int16, scores []float32, scale float32) int32
}

// Vectorized reports whether this CPU has vector kernels. Without them, Attend
// is far slower than float32 in ONNX Runtime.
func Vectorized() bool { return active() != &portable }

var portable = kernels{peaks: peaks, round: round, product: product, weigh: weigh}

func peaks(dst *[Width]float32, src []float32) {
	clear(dst[:])
	for i, v := range src {
		dst[i%Width] = max(dst[i%Width], v, -v)
	}
}

func round(dst []int16, src []float32, scales *[Width]float32) {
	for i, v := range src {
		dst[i] = int16(math.RoundToEven(float64(v * scales[i%Width])))
	}
}

func product(c []float32, cStride int, a []int16, aStride int, b []int16, add bool) {
	for row := range tileRows {
		var sums [tileColumns]int32
		for i, v := range b {
			sums[i/2%tileColumns] += int32(v) * int32(a[row*aStride+i/(2*tileColumns)*2+i%2])
		}
		out := c[row*cStride:][:tileColumns]
		if !add {
			clear(out)
		}
		for i, sum := range sums {
			out[i] += float32(sum)
		}
	}
}

func weigh(dst []int16, scores []float32, scale float32) (total int32) {
	highest := slices.Max(scores)
	for i, score := range scores {
		dst[i] = int16(math.RoundToEven(math.Exp2(float64(score-highest)*float64(scale) + weightBits)))
		total += int32(dst[i])
	}
	return total
}
