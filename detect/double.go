package detect

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

// fromDoubled maps a coordinate of the doubled image to the original.
func fromDoubled(u float64) float64 { return u/2 - 0.25 }

// lobes is the reach of the Lanczos filter, in source pixels.
const lobes = 3

// doubler enlarges some columns of an image twofold with a Lanczos filter,
// across and then down, rounding to 8 bits after each.
//
// It works on gaps: gap g lies between the source samples g-1 and g, and holds
// the outputs 2g-1 and 2g, which draw on the same six samples.
type doubler struct {
	img  *feature.Image
	gaps simd.Span
	read int

	source  simd.Ring // a row for each channel
	across  [3]simd.Ring
	edges   []edgeGap
	edgeRow simd.Phases
}

// edgeGap is a gap whose filters stick out of the image.
type edgeGap struct {
	index  int // among the doubler's gaps
	phases simd.Phases
}

// reset returns the columns that will be made: those wanted, in whole gaps. Any
// outside the doubled image are meaningless.
func (d *doubler) reset(img *feature.Image, wanted simd.Span) simd.Span {
	d.img, d.read = img, 0
	d.gaps = simd.Span{Start: (wanted.Start + 1) / 2, End: wanted.End/2 + 1}
	d.source.Reset(img.Channels, d.samples().Len())
	for c := range img.Channels {
		d.across[c].Reset(2*lobes, 2*d.gaps.Len())
	}
	d.edges = d.edges[:0]
	for gap := d.gaps.Start; gap < d.gaps.End; gap++ {
		if nearEdge(gap, img.Width) {
			d.edges = append(d.edges, edgeGap{gap - d.gaps.Start, lanczos(gap, img.Width)})
		}
	}
	return simd.Span{Start: 2*d.gaps.Start - 1, End: 2*d.gaps.End - 1}
}

// samples returns the source columns that the gaps draw on. Outside the image,
// as above and below it, the buffers hold old pixels, which get no weight.
func (d *doubler) samples() simd.Span {
	return simd.Span{Start: d.gaps.Start - lobes, End: d.gaps.End + lobes - 1}
}

// rows writes the two rows of a gap. Calls must go down the image.
func (d *doubler) rows(first, second *simd.Rows, gap int) {
	for ; d.read < min(gap+lobes, d.img.Height); d.read++ {
		d.doubleAcross(d.read)
	}
	phases := &innerPhases
	if nearEdge(gap, d.img.Height) {
		d.edgeRow = lanczos(gap, d.img.Height)
		phases = &d.edgeRow
	}
	for c := range d.img.Channels {
		simd.DoubleDown(first[c], second[c], (*[2 * lobes][]float32)(d.across[c].Run(gap-lobes, 2*lobes)), phases)
	}
}

func (d *doubler) doubleAcross(y int) {
	inside := d.samples().Grow(0, d.img.Width)
	var rows simd.Rows
	for c := range d.img.Channels {
		rows[c] = inside.Of(d.source.Row(c), d.samples())
	}
	readChannels(&rows, d.img, inside.Start, y)
	for c := range d.img.Channels {
		source, out := d.source.Row(c), d.across[c].Row(y)
		simd.DoubleAcross(out, source, &innerPhases)
		for i := range d.edges {
			edge := &d.edges[i]
			simd.DoubleAcross(out[2*edge.index:][:2], source[edge.index:], &edge.phases)
		}
	}
}

func nearEdge(gap, n int) bool { return gap < lobes || gap+lobes > n }

var innerPhases = lanczos(lobes, 2*lobes)

// lanczos returns the filters for a gap in a source of n samples.
func lanczos(gap, n int) (phases simd.Phases) {
	for k := range phases {
		var weights [2 * lobes]float64
		var sum float64
		for t := range weights {
			if sample := gap - lobes + t; sample >= 0 && sample < n {
				angle := math.Pi * (float64(sample) - fromDoubled(float64(2*gap-1+k)))
				weights[t] = math.Sin(angle) * math.Sin(angle/lobes) / (angle * angle)
				sum += weights[t]
			}
		}
		for t, w := range weights {
			phases[k][t] = float32(w / sum)
		}
	}
	return phases
}

// bilinearDoubler enlarges some columns of the luma twofold, repeating the edge.
type bilinearDoubler struct {
	grey    *greyStrip
	centres simd.Span // the source columns under the wanted ones
	skip    int       // doubled columns before the first wanted one
	work    simd.Ring
}

func (b *bilinearDoubler) reset(grey *greyStrip, img *feature.Image, columns simd.Span) {
	b.grey, b.centres, b.skip = grey, simd.Span{Start: columns.Start / 2, End: (columns.End + 1) / 2}, columns.Start%2
	grey.reset(img, false, b.centres.Grow(1, img.Width), 1)
	b.work.Reset(4, 2*b.centres.Len()+2)
}

func (b *bilinearDoubler) row(dst []float32, v int) {
	nearest, other := v/2, min(max(v/2+2*(v%2)-1, 0), b.grey.img.Height-1)
	b.grey.advanceTo(max(nearest, other))
	n, padded := b.centres.Len(), simd.Span{Start: b.centres.Start - 1, End: b.centres.End + 1}
	mixed, even, odd, both := b.work.Row(0), b.work.Row(1)[:n], b.work.Row(2)[:n], b.work.Row(3)
	quarterWay := func(dst, from, to []float32) {
		simd.Subtract(both[:len(dst)], to, from)
		simd.AddScaled(dst, from, both, 0.25)
	}
	inside := b.grey.columns
	quarterWay(inside.Of(mixed, padded), b.grey.luma.Row(nearest), b.grey.luma.Row(other))
	mixed[0], mixed[n+1] = mixed[inside.Start-padded.Start], mixed[inside.End-1-padded.Start]
	quarterWay(even, mixed[1:], mixed)
	quarterWay(odd, mixed[1:], mixed[2:])
	simd.Interleave(even, odd, both)
	copy(dst, both[b.skip:])
}
