package jpeg

import "math"

// block holds coefficients by columns, which saves the transform a transposition.
type block [64]int16

// zigzag gives the place in a block of each coefficient, in the order of the file.
var zigzag = func() (places [64]uint8) {
	k := 0
	for diagonal := range 15 {
		for i := range diagonal + 1 {
			row, column := i, diagonal-i
			if diagonal%2 == 0 {
				row, column = column, row
			}
			if row < 8 && column < 8 {
				places[k] = uint8(8*column + row)
				k++
			}
		}
	}
	return places
}()

// scalesFor folds into the quantization steps the factors that the transform leaves out.
func scalesFor(steps *[64]int) *[64]float32 {
	factor := func(k int) float64 {
		if k == 0 {
			return 1
		}
		return math.Sqrt2 * math.Cos(float64(k)*math.Pi/16)
	}
	var scales [64]float32
	for i, step := range steps {
		scales[i] = float32(float64(step) * factor(i/8) * factor(i%8) / 8)
	}
	return &scales
}

func inverseDCTPortable(dst []uint8, stride int, b *block, scales *[64]float32) {
	var columns [8][8]float32
	for v := range 8 {
		var row [8]float32
		var detail int16
		for u := range 8 {
			row[u] = float32(b[8*u+v]) * scales[8*u+v]
			detail |= b[8*u+v]
		}
		if detail != 0 {
			transform(&row)
			for x, value := range row {
				columns[x][v] = value
			}
		}
	}
	for x := range columns {
		column := &columns[x]
		column[0] += 128.5
		transform(column)
		for y, value := range column {
			dst[y*stride+x] = uint8(max(0, min(255, int32(value))))
		}
	}
}

// transform is the scaled 8-point inverse DCT of Arai, Agui and Nakajima.
func transform(s *[8]float32) {
	sum04, difference04, sum26 := s[0]+s[4], s[0]-s[4], s[2]+s[6]
	turned26 := (s[2]-s[6])*math.Sqrt2 - sum26
	even0, even1, even2, even3 := sum04+sum26, difference04+turned26, difference04-turned26, sum04-sum26

	sum17, difference17, sum53, difference53 := s[1]+s[7], s[1]-s[7], s[5]+s[3], s[5]-s[3]
	shared := (difference53 + difference17) * 1.847759065 // 2·cos(π/8)
	odd0 := sum17 + sum53
	odd1 := shared - difference53*2.613125930 - odd0 // 2·(cos(π/8) + sin(π/8))
	odd2 := (sum17-sum53)*math.Sqrt2 - odd1
	odd3 := shared - difference17*1.082392200 - odd2 // 2·(cos(π/8) - sin(π/8))

	s[0], s[1], s[2], s[3] = even0+odd0, even1+odd1, even2+odd2, even3+odd3
	s[7], s[6], s[5], s[4] = even0-odd0, even1-odd1, even2-odd2, even3-odd3
}
