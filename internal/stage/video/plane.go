package video

import (
	"encoding/binary"
	"image"
	"math"
	"slices"
)

// plane is a grey picture whose rows follow each other without a gap.
type plane struct {
	pix           []uint8
	width, height int
}

func (p plane) row(y int) []uint8 { return p.pix[y*p.width : (y+1)*p.width] }

// halve fills p with the means of the 2x2 blocks of src.
func (p *plane) halve(src plane) {
	p.width, p.height = src.width/2, src.height/2
	p.pix = slices.Grow(p.pix[:0], p.width*p.height)[:p.width*p.height]
	for y := range p.height {
		out, above, below := p.row(y), src.row(2*y), src.row(2*y+1)
		// Four blocks at a time, each in 16 bits of a word.
		for len(out) >= 4 && len(above) >= 8 && len(below) >= 8 {
			const lowBytes, half = 0x00ff00ff00ff00ff, 0x0002000200020002
			a, b := binary.LittleEndian.Uint64(above), binary.LittleEndian.Uint64(below)
			means := (a&lowBytes + a>>8&lowBytes + b&lowBytes + b>>8&lowBytes + half) >> 2 & lowBytes
			means |= means >> 8
			binary.LittleEndian.PutUint32(out, uint32(means&0xffff|means>>16&0xffff0000))
			out, above, below = out[4:], above[8:], below[8:]
		}
		for x := range out {
			out[x] = uint8((int(above[2*x]) + int(above[2*x+1]) + int(below[2*x]) + int(below[2*x+1]) + 2) / 4)
		}
	}
}

// pyramid holds a frame's luma, then ever smaller halves of it.
type pyramid []plane

// build reuses the pyramid's memory. The first level is luma itself.
func (p *pyramid) build(luma plane, levels int) {
	*p = slices.Grow((*p)[:0], levels)[:levels]
	(*p)[0] = luma
	for i := 1; i < levels; i++ {
		(*p)[i].halve((*p)[i-1])
	}
}

// levelWithin returns the first level at which a picture has at most so many pixels.
func levelWithin(size image.Point, pixels int) int {
	level := 0
	for (size.X>>level)*(size.Y>>level) > pixels {
		level++
	}
	return level
}

func atLevel(r image.Rectangle, level int) image.Rectangle {
	return image.Rectangle{r.Min.Div(1 << level), r.Max.Div(1 << level)}
}

// weakestGradient is the mean squared gradient, in the direction in which it is
// least: the smaller eigenvalue of the structure tensor. Blur lowers it whichever
// way the camera moved. It reads every stride-th pixel of an area.
func (p plane) weakestGradient(area image.Rectangle, stride int) float64 {
	area = area.Intersect(image.Rect(1, 1, p.width-1, p.height-1))
	var xx, xy, yy, count int
	for y := area.Min.Y; y < area.Max.Y; y += stride {
		above, row, below := p.row(y-1), p.row(y), p.row(y+1)
		for x := area.Min.X; x < area.Max.X; x += stride {
			dx, dy := int(row[x+1])-int(row[x-1]), int(below[x])-int(above[x])
			xx, xy, yy, count = xx+dx*dx, xy+dx*dy, yy+dy*dy, count+1
		}
	}
	return (float64(xx+yy) - math.Hypot(float64(xx-yy), float64(2*xy))) / float64(8*max(count, 1))
}

// sharpnessPixels bounds the level on which sharpness is measured. Beyond 1080p,
// single pixels hold more noise than detail.
const sharpnessPixels = 1920 * 1200

// sharpness compares frames that show nearly the same.
func (p pyramid) sharpness(picture image.Rectangle) float64 {
	level := levelWithin(picture.Size(), sharpnessPixels)
	area := atLevel(picture, level)
	// An odd stride does not keep to one place in the codec's blocks.
	stride := 5
	if area.Dx()*area.Dy() > sharpnessPixels/4 {
		stride = 7
	}
	return p[level].weakestGradient(area, stride)
}
