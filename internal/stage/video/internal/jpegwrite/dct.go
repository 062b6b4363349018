package jpegwrite

import "math"

// block holds 8x8 values, row by row.
type block [64]float32

var (
	// zigzag gives the place in a block of each coefficient of the file.
	zigzag [64]uint8
	// divisors quantise the coefficients, in the file's order. They rise from 2
	// to 9, as those of the usual quality 95 do from 1 to 12.
	divisors [64]uint8
	// multipliers also undo the transform's scale.
	multipliers [64]float32
)

func init() {
	gain := func(frequency int) float64 {
		if frequency == 0 {
			return 1
		}
		return math.Sqrt2 * math.Cos(float64(frequency)*math.Pi/16)
	}
	i := 0
	for diagonal := range 15 {
		for step := range diagonal + 1 {
			x, y := step, diagonal-step
			if diagonal%2 == 1 {
				x, y = y, x
			}
			if x < 8 && y < 8 {
				zigzag[i], divisors[i] = uint8(8*y+x), uint8(2+diagonal/2)
				multipliers[i] = float32(1 / (8 * gain(x) * gain(y) * float64(divisors[i])))
				i++
			}
		}
	}
}

// transform is the scaled DCT of Arai, Agui and Nakajima, with five multiplications.
func transform(a, b, c, d, e, f, g, h float32) (_, _, _, _, _, _, _, _ float32) {
	const cos4, cos6, cos2Minus6, cos2Plus6 = 0.70710678, 0.38268343, 0.54119610, 1.30656296
	a, h, b, g, c, f, d, e = a+h, a-h, b+g, b-g, c+f, c-f, d+e, d-e
	a, d, b, c = a+d, a-d, b+c, b-c
	c = (c + d) * cos4
	e, f, g = e+f, (f+g)*cos4, g+h
	shared := (e - g) * cos6
	e, g, h, f = e*cos2Minus6+shared, g*cos2Plus6+shared, h+f, h-f
	return a + b, h + g, d + c, f - e, a - b, f + e, d - c, h - g
}

func (b *block) transformRow(y int, p *[8]uint8) {
	r := (*[8]float32)(b[8*y:])
	r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7] = transform(
		levels[p[0]], levels[p[1]], levels[p[2]], levels[p[3]], levels[p[4]], levels[p[5]], levels[p[6]], levels[p[7]])
}

// levels are the samples centred on 0. Looking them up is faster than converting them.
var levels = func() (l [256]float32) {
	for i := range l {
		l[i] = float32(i - 128)
	}
	return l
}()

func (b *block) transformColumns() {
	for x := range 8 {
		b[x], b[8+x], b[16+x], b[24+x], b[32+x], b[40+x], b[48+x], b[56+x] = transform(
			b[x], b[8+x], b[16+x], b[24+x], b[32+x], b[40+x], b[48+x], b[56+x])
	}
}

// quantise gives the coefficients in the file's order, and a bit for each that is not 0.
func (b *block) quantise(coefficients *[64]int32) (nonzero uint64) {
	// Floats of this size have no fraction, so the sum's low bits are the rounded value.
	const rounder, rounderBits = 3 << 22, 0x4b400000
	for i := 63; i >= 0; i-- {
		value := int32(math.Float32bits(b[zigzag[i]&63]*multipliers[i]+rounder)) - rounderBits
		coefficients[i] = value
		nonzero = nonzero<<1 | uint64(uint32(value|-value)>>31)
	}
	return nonzero
}
