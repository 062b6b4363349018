package video

import "image"

// bars are the black margins of a frame. Those on opposite sides count as
// equally wide, so that cutting them off leaves the principal point in the centre.
type bars struct {
	// black is the width of the margins at the left and right (X), and at the top and bottom (Y).
	black image.Point
	// straight is the same where the picture begins along a line, and else 0.
	// A night sky and the surround of a fisheye do not end so.
	straight image.Point
}

// barFringe is how many pixels beside a bar ringing and scaling have darkened.
const barFringe = 2

func findBars(f *frame) (b bars) {
	// Grey levels; compression lifts black by a few.
	threshold := uint8(16 + 8)
	if f.fullRange {
		threshold = 9
	}
	p := f.luma()
	b.black.Y, b.straight.Y = margin(p.pix, p.height, p.width, p.width, 1, threshold)
	rows := p.height - 2*b.straight.Y
	b.black.X, b.straight.X = margin(p.pix[b.straight.Y*p.width:], p.width, 1, rows, p.width, threshold)
	return b
}

// margin counts the black lines at both ends of a picture. Lines lie lineStep
// apart in pix, and have length pixels that lie pixelStep apart.
func margin(pix []uint8, lines, lineStep, length, pixelStep int, threshold uint8) (black, straight int) {
	// A logo or a subtitle in a bar lights less of a line than this.
	const samples, mostLit = 64, 16
	lit := func(line int) (count int) {
		for i := range samples {
			if pix[line*lineStep+(2*i+1)*length/(2*samples)*pixelStep] > threshold {
				count++
			}
		}
		return count
	}
	widest := (lines - minSide) / 2
	for black < widest && lit(black) <= mostLit && lit(lines-1-black) <= mostLit {
		black++
	}
	if black <= barFringe || black+barFringe >= widest {
		return black, 0
	}
	sudden := func(inside, outside int) bool { return lit(inside)-lit(outside) >= samples/2 }
	if sudden(black+barFringe, black-barFringe) || sudden(lines-1-black-barFringe, lines-1-black+barFringe) {
		return black, black
	}
	return black, 0
}

// inside returns the picture between the straight bars. Its corners are even, as
// the chroma's half resolution needs.
func (b bars) inside(bounds image.Rectangle) image.Rectangle {
	cut := func(bar int) int {
		if bar == 0 {
			return 0
		}
		return (bar + barFringe) &^ 1
	}
	corner := image.Pt(cut(b.straight.X), cut(b.straight.Y))
	return image.Rectangle{corner, bounds.Max.Sub(corner)}
}

// commonBars returns the bars that can be cut off all the picks: straight in
// most of them, and black in all but a few, such as a title.
func commonBars(picks []pick) (common bars) {
	across := func(side func(image.Point) int) int {
		var black, straight []float64
		for _, p := range picks {
			black, straight = append(black, float64(side(p.bars.black))), append(straight, float64(side(p.bars.straight)))
		}
		if width := quantile(straight, 0.5); quantile(black, 0.05) >= width-barFringe {
			return int(width)
		}
		return 0
	}
	common.straight = image.Pt(across(func(p image.Point) int { return p.X }), across(func(p image.Point) int { return p.Y }))
	return common
}
