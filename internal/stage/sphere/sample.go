package sphere

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// sample writes the channels of an equirectangular picture at a point. It
// interpolates by Catmull and Rom's cubic, since bilinear samples blur by an
// amount that changes from pixel to pixel, and corners would follow that.
func sample(dst []uint8, photo *feature.Image, x, y float64) {
	left, top := math.Floor(x), math.Floor(y)
	across, down := cubicWeights(float32(x-left)), cubicWeights(float32(y-top))
	var columns, rows [4]int
	column := wrap(int(left)-1, photo.Width)
	for i := range 4 {
		columns[i], rows[i] = column*photo.Channels, max(0, min(photo.Height-1, int(top)-1+i))*photo.Width*photo.Channels
		if column++; column == photo.Width {
			column = 0
		}
	}
	for c := range photo.Channels {
		sum := float32(0.5)
		for i, start := range &rows {
			row := photo.Pix[start+c:]
			value := across[1] * float32(row[columns[1]])
			if x != left {
				value += across[0]*float32(row[columns[0]]) + across[2]*float32(row[columns[2]]) + across[3]*float32(row[columns[3]])
			}
			sum += down[i] * value
		}
		dst[c] = uint8(max(0, min(255, int(sum))))
	}
}

func cubicWeights(t float32) [4]float32 {
	s := 1 - t
	return [4]float32{-0.5 * t * s * s, s + t*s*(1-1.5*t), t + t*s*(1-1.5*s), -0.5 * t * t * s}
}

func wrap(x, width int) int {
	if x >= 0 && x < width {
		return x
	}
	return (x%width + width) % width
}

func masked(photo *feature.Image, x, y float64) bool {
	if photo.Mask == nil {
		return false
	}
	row := max(0, min(photo.Height-1, int(math.Round(y))))
	return photo.Mask[row*photo.Width+wrap(int(math.Round(x)), photo.Width)] == 0
}
