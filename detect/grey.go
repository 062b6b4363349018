package detect

import (
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

// greyStrip turns some columns of an image, or of its double, into rows of luma
// and value, from top to bottom.
type greyStrip struct {
	img     *feature.Image
	doubled bool
	columns simd.Span
	made    int

	luma, value simd.Ring
	channels    simd.Ring
	doubler     doubler
}

// reset starts a strip of at least the given columns, in which rows stay valid
// for history more rows.
func (g *greyStrip) reset(img *feature.Image, doubled bool, columns simd.Span, history int) {
	g.img, g.doubled, g.columns, g.made = img, doubled, columns, 0
	if doubled {
		g.columns, g.made = g.doubler.reset(img, columns), -1
		history++
	}
	g.luma.Reset(history+1, g.columns.Len())
	g.value.Reset(history+1, g.columns.Len())
	g.channels.Reset(6, g.columns.Len())
}

// advanceTo makes the rows up to y.
func (g *greyStrip) advanceTo(y int) {
	for g.made <= y {
		first := g.channelsOf(g.made)
		if g.doubled {
			second := g.channelsOf(g.made + 1)
			g.doubler.rows(&first, &second, (g.made+1)/2)
			g.finish(&first)
			g.finish(&second)
		} else {
			readChannels(&first, g.img, g.columns.Start, g.made)
			g.finish(&first)
		}
	}
}

// channelsOf returns the storage for the channels of row y.
func (g *greyStrip) channelsOf(y int) simd.Rows {
	if g.img.Channels == 1 {
		return simd.Rows{g.luma.Row(y)}
	}
	return simd.Rows(g.channels.Run(3*(y&1), 3))
}

func (g *greyStrip) finish(channels *simd.Rows) {
	if g.img.Channels == 3 {
		simd.Grey(g.luma.Row(g.made), g.value.Row(g.made), channels[0], channels[1], channels[2])
	}
	g.made++
}

// readChannels fills a row for each channel with the pixels from (x, y) on.
func readChannels(dst *simd.Rows, img *feature.Image, x, y int) {
	pixels := img.Pix[(y*img.Width+x)*img.Channels:]
	if stride := img.Width * img.Channels; y+1 < img.Height {
		simd.Prefetch(pixels[stride:][:len(dst[0])*img.Channels])
	}
	if img.Channels == 1 {
		simd.Widen(dst[0], pixels)
	} else {
		simd.SplitRGB(dst[0], dst[1], dst[2], pixels)
	}
}
