package simd

import "math"

// Gaussian returns the 2·radius+1 taps of a Gaussian, scaled to sum to 1. A
// radius below 1 counts as 1.
func Gaussian(sigma float64, radius int) []float32 {
	radius = max(radius, 1)
	weight := func(t int) float64 { return math.Exp(-float64(t*t) / (2 * sigma * sigma)) }
	sum := 1.0
	for t := 1; t <= radius; t++ {
		sum += 2 * weight(t)
	}
	taps := make([]float32, 2*radius+1)
	taps[radius] = float32(1 / sum)
	for t := 1; t <= radius; t++ {
		taps[radius-t] = float32(weight(t) / sum)
		taps[radius+t] = taps[radius-t]
	}
	return taps
}

// rowsAtOnce is the number of rows that convolveColumns makes. Sharing each
// loaded value between them takes the pass off the cache's bandwidth limit.
const rowsAtOnce = 4

// convolveRowGo sets dst[i] to the sum of taps[t]·src[i+t], for symmetric taps.
func convolveRowGo(dst, src, taps []float32) {
	radius := len(taps) / 2
	i := 0
	for ; i+4 <= len(dst); i += 4 {
		c, w := (*[4]float32)(src[i+radius:]), taps[radius]
		s0, s1, s2, s3 := w*c[0], w*c[1], w*c[2], w*c[3]
		window := src[i : i+2*radius+4]
		for t, w := range taps[:radius] {
			a, b := window[t:t+4:t+4], window[2*radius-t:][:4]
			s0 += w * (a[0] + b[0])
			s1 += w * (a[1] + b[1])
			s2 += w * (a[2] + b[2])
			s3 += w * (a[3] + b[3])
		}
		d := (*[4]float32)(dst[i:])
		d[0], d[1], d[2], d[3] = s0, s1, s2, s3
	}
	for ; i < len(dst); i++ {
		sum := taps[radius] * src[i+radius]
		for t, w := range taps[:radius] {
			sum += w * (src[i+t] + src[i+2*radius-t])
		}
		dst[i] = sum
	}
}

// convolveColumnsGo sets dst[j][i] to the sum of taps[t]·src[j+t][i], for
// symmetric taps, j below rowsAtOnce and i below n.
func convolveColumnsGo(dst, src [][]float32, taps []float32, n int) {
	radius := len(taps) / 2
	for j, out := range dst[:rowsAtOnce] {
		out = out[:n]
		for i, v := range src[j+radius][:n] {
			out[i] = taps[radius] * v
		}
		t := 0
		for ; t+2 <= radius; t += 2 {
			a, b, v := src[j+t][:n], src[j+2*radius-t][:n], taps[t]
			c, d, w := src[j+t+1][:n], src[j+2*radius-t-1][:n], taps[t+1]
			for i := range out {
				out[i] += v*(a[i]+b[i]) + w*(c[i]+d[i])
			}
		}
		if t < radius {
			a, b, v := src[j+t][:n], src[j+2*radius-t][:n], taps[t]
			for i := range out {
				out[i] += v * (a[i] + b[i])
			}
		}
	}
}
