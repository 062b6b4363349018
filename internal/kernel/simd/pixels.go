package simd

// Widen converts bytes to floats.
func Widen(dst []float32, src []uint8) {
	n := len(dst)
	forLength(n).widen(dst, src[:n])
}

func widenGo(dst []float32, src []uint8) {
	for i, v := range src[:len(dst)] {
		dst[i] = float32(v)
	}
}

// SplitRGB converts interleaved bytes to a row of floats for each channel.
func SplitRGB(r, g, b []float32, src []uint8) {
	n := len(r)
	forLength(n).splitRGB(r, g[:n], b[:n], src[:3*n])
}

func splitRGBGo(r, g, b []float32, src []uint8) {
	g, b = g[:len(r)], b[:len(r)]
	for i := range r {
		pixel := src[3*i : 3*i+3 : 3*i+3]
		r[i], g[i], b[i] = float32(pixel[0]), float32(pixel[1]), float32(pixel[2])
	}
}

// Grey gives the luma of each pixel and its value, the largest of its channels.
func Grey(luma, value, r, g, b []float32) {
	n := len(luma)
	forLength(n).grey(luma, value[:n], r[:n], g[:n], b[:n])
}

func greyGo(luma, value, r, g, b []float32) {
	n := len(luma)
	value, r, g, b = value[:n], r[:n], g[:n], b[:n]
	for i := range luma {
		luma[i] = 0.2989*r[i] + 0.587*g[i] + 0.114*b[i]
		value[i] = max(r[i], g[i], b[i])
	}
}

// Phases holds the filters for the two outputs that lie between the middle two
// of six samples.
type Phases = [2][6]float32

// DoubleAcross sets dst[2i+k] to the sum of phases[k][t]·src[i+t], rounded to a
// whole number from 0 to 255.
func DoubleAcross(dst, src []float32, phases *Phases) {
	n := len(dst) / 2
	forLength(n).doubleAcross(dst, src[:n+5], phases, n)
}

func doubleAcrossGo(dst, src []float32, phases *Phases, n int) {
	for i := range n {
		v := (*[6]float32)(src[i:])
		dst[2*i] = filterToByte(&phases[0], v[0], v[1], v[2], v[3], v[4], v[5])
		dst[2*i+1] = filterToByte(&phases[1], v[0], v[1], v[2], v[3], v[4], v[5])
	}
}

// DoubleDown is DoubleAcross for six rows, and gives a row for each phase.
func DoubleDown(first, second []float32, src *[6][]float32, phases *Phases) {
	n := len(first)
	for _, row := range src {
		_ = row[:n]
	}
	forLength(n).doubleDown(first, second[:n], src, phases)
}

func doubleDownGo(first, second []float32, src *[6][]float32, phases *Phases) {
	n := len(first)
	a, b, c, d, e, f := src[0][:n], src[1][:n], src[2][:n], src[3][:n], src[4][:n], src[5][:n]
	for i := range first {
		first[i] = filterToByte(&phases[0], a[i], b[i], c[i], d[i], e[i], f[i])
		second[i] = filterToByte(&phases[1], a[i], b[i], c[i], d[i], e[i], f[i])
	}
}

func filterToByte(w *[6]float32, a, b, c, d, e, f float32) float32 {
	// Floats of this size have no fraction, so adding it rounds.
	const rounder = 3 << 22
	return float32(min(max(int32(float32(w[0]*a+w[1]*b+w[2]*c+w[3]*d+w[4]*e+w[5]*f)+rounder)-rounder, 0), 255))
}

// Interleave writes even[i] to dst[2i] and odd[i] to dst[2i+1].
func Interleave(even, odd, dst []float32) {
	n := len(even)
	forLength(n).interleave(even, odd[:n], dst[:2*n])
}

func interleaveGo(even, odd, dst []float32) {
	for i, v := range even {
		dst[2*i], dst[2*i+1] = v, odd[i]
	}
}
