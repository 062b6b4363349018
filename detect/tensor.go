package detect

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

// maxStoredEdges is the largest plane whose edge strengths are kept between the
// pass that averages them and the pass that uses them. Larger planes have them
// computed twice.
const maxStoredEdges = 8 << 20

// tensorField streams the edge-masked structure tensor of one scale:
//
//	grey -> edge gradients -> strength above its mean -> mask -+
//	  +---> gradients -----------------------------------------+-> tensor
//
// The last three stages of the upper line, the gradients and the tensor each
// involve a blur.
type tensorField struct {
	storeLimit int

	img           *feature.Image
	scale         *harrisScale
	colour        bool
	width, height int
	meanStrength  float32
	stored        []float32 // edge strengths; empty if the plane is too large
	scratch       simd.Ring

	grey                           greyStrip
	edges, mask, gradients, tensor simd.Stream
}

// prepare makes the first pass over a scale, for the mean edge strength.
func (f *tensorField) prepare(ctx context.Context, img *feature.Image, scale *harrisScale, colour bool) error {
	f.img, f.scale, f.colour = img, scale, colour && img.Channels == 3
	f.width, f.height = img.Width, img.Height
	if scale.doubled {
		f.width, f.height = 2*img.Width, 2*img.Height
	}
	f.stored = f.stored[:0]
	if f.width*f.height <= f.storeLimit {
		f.stored = resized(f.stored, f.width*f.height)
	}
	var total float64
	for columns := range simd.Strips(f.width, stripWidth) {
		f.startEdges(columns)
		f.grey.reset(img, scale.doubled, f.edges.Input().Grow(1, f.width), 2)
		for y := range f.height {
			if y%rowsPerCheck == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			strength := f.scratch.Row(0)
			if len(f.stored) > 0 {
				simd.Prefetch(f.storedRow(min(y+2, f.height-1), columns))
				strength = f.storedRow(y, columns)
			}
			simd.Hypot(strength, f.edges.Row(0, y), f.edges.Row(1, y))
			sum, _ := simd.Sums(strength)
			total += sum
		}
	}
	f.meanStrength = float32(total / float64(f.width*f.height))
	return nil
}

// start readies f.tensor for some columns, and f.mask for those of its input.
// Rows of both stay valid for history more rows of the tensor.
func (f *tensorField) start(columns simd.Span, history int) {
	f.tensor.Reset(f.layout(columns, 3, f.scale.integration, history), func(y int, dst *simd.Rows) {
		simd.Products(dst[0], dst[1], dst[2], f.gradients.Row(0, y), f.gradients.Row(1, y), f.mask.Row(0, y))
	})
	inner := f.tensor.Input()
	f.gradients.Reset(f.layout(inner, 2, f.scale.differentiation, 0), func(y int, dst *simd.Rows) {
		f.differentiate(dst, f.gradients.Input(), y, false)
	})
	maskHistory := history + len(f.scale.integration)/2 + simd.StreamLookahead
	f.mask.Reset(f.layout(inner, 1, f.scale.differentiation, maskHistory), func(y int, dst *simd.Rows) {
		simd.Exceeds(dst[0], f.edgeStrength(y), f.meanStrength)
	})
	widest, greyHistory := f.gradients.Input(), 2
	if len(f.stored) == 0 {
		// The edges run a blur ahead of the gradients, on the same grey rows.
		f.startEdges(f.mask.Input())
		widest = f.edges.Input()
		greyHistory += f.scale.radius() + 2*(simd.StreamLookahead+1)
	}
	f.grey.reset(f.img, f.scale.doubled, widest.Grow(1, f.width), greyHistory)
}

func (f *tensorField) layout(columns simd.Span, planes int, taps []float32, history int) simd.StreamLayout {
	return simd.StreamLayout{Width: f.width, Height: f.height, Columns: columns, Planes: planes, Taps: taps, History: history}
}

func (f *tensorField) startEdges(columns simd.Span) {
	f.scratch.Reset(1, columns.Len())
	f.edges.Reset(f.layout(columns, 2, f.scale.differentiation, 0), func(y int, dst *simd.Rows) {
		f.differentiate(dst, f.edges.Input(), y, f.colour)
	})
}

func (f *tensorField) storedRow(y int, columns simd.Span) []float32 {
	return f.stored[y*f.width:][columns.Start:columns.End]
}

// edgeStrength returns row y over the mask's input columns.
func (f *tensorField) edgeStrength(y int) []float32 {
	if len(f.stored) > 0 {
		simd.Prefetch(f.storedRow(min(y+1, f.height-1), f.mask.Input()))
		return f.storedRow(y, f.mask.Input())
	}
	strength := f.scratch.Row(0)
	simd.Hypot(strength, f.edges.Row(0, y), f.edges.Row(1, y))
	return strength
}

// differentiate writes the central differences of the luma in x and y. With
// colour it takes those of the value where they are stronger. Both are zero on
// the outermost rows and columns.
func (f *tensorField) differentiate(dst *simd.Rows, columns simd.Span, y int, colour bool) {
	if y == 0 || y == f.height-1 {
		clear(dst[0])
		clear(dst[1])
		return
	}
	f.grey.advanceTo(y + 1)
	inner := simd.Span{Start: max(columns.Start, 1), End: min(columns.End, f.width-1)}
	x := inner.Start - f.grey.columns.Start
	luma, value := &f.grey.luma, &f.grey.value
	for axis, row := range dst[:2] {
		row[0], row[len(row)-1] = 0, 0
		row = inner.Of(row, columns)
		dx, dy := 1-axis, axis
		after, before := luma.Row(y + dy)[x+dx:], luma.Row(y - dy)[x-dx:]
		if colour {
			simd.StrongerDifference(row, after, before, value.Row(y + dy)[x+dx:], value.Row(y - dy)[x-dx:])
		} else {
			simd.Subtract(row, after, before)
		}
	}
}
