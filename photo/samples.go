package photo

import (
	"math"
	"slices"
)

// samples is a picture of numbers in any unit, such as reflectance or kelvins.
type samples struct {
	width, height, channels int
	// values is NaN where the file has none.
	values []float32
	hidden []bool
}

func newSamples(width, height, channels int) *samples {
	return &samples{width, height, channels,
		slices.Repeat([]float32{float32(math.NaN())}, width*height*channels), make([]bool, width*height)}
}

func isFinite(v float32) bool { return v >= -math.MaxFloat32 && v <= math.MaxFloat32 }

// hide masks the pixels whose every channel is noData.
func (s *samples) hide(noData float32) {
	for i := range s.hidden {
		if pixel := s.values[i*s.channels:][:s.channels]; slices.Min(pixel) == noData && slices.Max(pixel) == noData {
			s.hidden[i] = true
		}
	}
}

const (
	stretchSamples = 1 << 18
	// stretchBytes covers those samples, and the tables of [narrowed].
	stretchBytes = 8*stretchSamples + 1<<20
)

// levels returns the values that become 0 and 65535. What then fills only a
// narrow band is stretched further, like any 16-bit picture.
func (s *samples) levels() (black, white float32) {
	seen := make([]float32, 0, min(len(s.values), stretchSamples))
	for i, step := 0, len(s.values)/stretchSamples+1; i < len(s.values); i += step {
		if isFinite(s.values[i]) && !s.hidden[i/s.channels] {
			seen = append(seen, s.values[i])
		}
	}
	if len(seen) == 0 {
		return 0, 1
	}
	slices.Sort(seen)
	outliers := len(seen) / 10000
	black, white = min(0, seen[outliers]), seen[len(seen)-1-outliers]
	// Pictures from 0 to 1 keep their exposure, unless they are very dark.
	if black == 0 && white > 0.25 && white < 1 || white == black {
		white = black + 1
	}
	return black, white
}

// raster maps black and white to the ends of 8 bits, or of 16 if wide is set.
func (s *samples) raster(black, white float32, wide, inverted bool) *raster {
	size, top := 1, 255.0
	if wide {
		size, top = 2, 65535
	}
	if inverted {
		black, white = white, black
	}
	// Hidden pixels repeat the level before them, so that they neither add edges
	// nor count as black when the range is chosen.
	pix, level := make([]uint8, len(s.values)*size), uint16(0)
	scale := top / (float64(white) - float64(black))
	shown := func(i int) bool { return isFinite(s.values[i]) && !s.hidden[i/s.channels] }
	levelAt := func(i int) uint16 { return uint16(max(0, min(top, (float64(s.values[i])-float64(black))*scale+0.5))) }
	for i := range s.values {
		if shown(i) {
			level = levelAt(i)
			break
		}
	}
	for i := range s.values {
		if shown(i) {
			level = levelAt(i)
		} else {
			s.hidden[i/s.channels] = true
		}
		if wide {
			bigEndian.PutUint16(pix[2*i:], level)
		} else {
			pix[i] = uint8(level)
		}
	}
	r, length := &raster{width: s.width, height: s.height}, s.width*s.channels
	if wide {
		r.addPlane(s.channels, narrowed(pix, 2*length, length, s.height, 1))
	} else {
		r.addPlane(s.channels, rowsOf(pix, length, length))
	}
	if hidden, row := s.hidden, make([]uint8, s.width); slices.Contains(hidden, true) {
		r.alpha = func(y int) []uint8 {
			for x := range row {
				if row[x] = 255; hidden[y*len(row)+x] {
					row[x] = 0
				}
			}
			return row
		}
	}
	return r
}
