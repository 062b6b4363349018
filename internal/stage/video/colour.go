package video

import (
	"image"
	"image/color"
	"math"
)

// colours turns a video's samples into JPEG's: full range, with BT.601's matrix,
// in standard dynamic range.
type colours struct {
	// red and blue are the weights of those primaries in luma.
	red, blue float64
	// hdr is nil for standard dynamic range.
	hdr *toneMap
}

const jpegRed, jpegBlue = 0.299, 0.114

func newColours(s stream) colours {
	c := colours{red: jpegRed, blue: jpegBlue, hdr: newToneMap(s)}
	switch s.Matrix {
	case "bt709":
		c.red, c.blue = 0.2126, 0.0722
	case "bt2020nc", "bt2020c":
		c.red, c.blue = 0.2627, 0.0593
	}
	return c
}

// chromaRGB returns what a pair of chroma samples adds to luma in red, green and blue.
func (c colours) chromaRGB(cb, cr float64) (r, g, b float64) {
	r, b = 2*(1-c.red)*cr, 2*(1-c.blue)*cb
	return r, -(c.red*r + c.blue*b) / (1 - c.red - c.blue), b
}

// convert changes a frame in place.
func (c colours) convert(f *frame) {
	black, lumaScale, chromaScale := 16.0, 255.0/219, 255.0/224
	if f.fullRange {
		black, lumaScale, chromaScale = 0, 1, 1
	}
	if c.hdr != nil {
		c.convertHDR(f.YCbCr, black, lumaScale/255, chromaScale/255)
		return
	}
	// The change is linear, and luma has no part in chroma. Sums have 16 bits of fraction.
	fixed := func(v float64) int32 { return int32(math.Round(v * (1 << 16))) }
	column := func(cb, cr float64) [3]int32 {
		r, g, b := c.chromaRGB(cb, cr)
		y := jpegRed*r + (1-jpegRed-jpegBlue)*g + jpegBlue*b
		return [3]int32{fixed(y), fixed((b - y) / (2 * (1 - jpegBlue))), fixed((r - y) / (2 * (1 - jpegRed)))}
	}
	perCb, perCr := column(chromaScale, 0), column(0, chromaScale)
	perY, lumaOffset, chromaOffset := fixed(lumaScale), fixed(0.5-black*lumaScale), fixed(128.5)
	toByte := func(sum int32) uint8 { return uint8(min(max(sum>>16, 0), 255)) }
	luma, added := f.luma(), make([]int32, f.CStride)
	for y := range luma.height {
		if y%2 == 0 {
			blues, reds := f.Cb[y/2*f.CStride:][:len(added)], f.Cr[y/2*f.CStride:][:len(added)]
			for x := range added {
				cb, cr := int32(blues[x])-128, int32(reds[x])-128
				added[x] = perCb[0]*cb + perCr[0]*cr + lumaOffset
				blues[x], reds[x] = toByte(perCb[1]*cb+perCr[1]*cr+chromaOffset), toByte(perCb[2]*cb+perCr[2]*cr+chromaOffset)
			}
		}
		row := luma.row(y)
		for x, value := range row {
			row[x] = toByte(perY*int32(value) + added[x>>1])
		}
	}
}

func (c colours) convertHDR(f *image.YCbCr, black, lumaScale, chromaScale float64) {
	width, height := f.Rect.Dx(), f.Rect.Dy()
	for top := 0; top < height; top += 2 {
		for left := 0; left < width; left += 2 {
			at := f.COffset(left, top)
			r, g, b := c.chromaRGB((float64(f.Cb[at])-128)*chromaScale, (float64(f.Cr[at])-128)*chromaScale)
			var blues, reds, count int
			for y := top; y < min(top+2, height); y++ {
				for x := left; x < min(left+2, width); x++ {
					sample := &f.Y[y*f.YStride+x]
					luma := (float64(*sample) - black) * lumaScale
					var cb, cr uint8
					*sample, cb, cr = color.RGBToYCbCr(c.hdr.apply(luma+r, luma+g, luma+b))
					blues, reds, count = blues+int(cb), reds+int(cr), count+1
				}
			}
			f.Cb[at], f.Cr[at] = uint8((blues+count/2)/count), uint8((reds+count/2)/count)
		}
	}
}
