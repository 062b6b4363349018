package detect

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

const (
	// dogLayers is the number of layers searched in each octave.
	dogLayers = 3
	// dogBorder is the margin without blobs, in an octave's pixels.
	dogBorder = 5
	// dogReach is how far from an extremum its refinement may read.
	dogReach = 7
	// cameraSigma is the blur that a photo is taken to have already.
	cameraSigma = 0.5
	// roundingNoise, in grey levels, is above what float32 leaves on flat areas.
	roundingNoise = 1e-3
)

// layerSigma returns the blur of a layer, in its octave's pixels.
func layerSigma(layer float64) float64 { return 1.6 * math.Exp2(layer/dogLayers) }

// tapsBetween returns the blur that takes a plane from one σ to another.
func tapsBetween(from, to float64) []float32 {
	sigma := math.Sqrt(to*to - from*from)
	return simd.Gaussian(sigma, int(math.Round(8*sigma+1))/2)
}

// scaleSpace streams the Gaussian layers of one octave after another. All that
// it stores whole is the first layer of this octave and of the next.
type scaleSpace struct {
	options DoG
	img     *feature.Image
	blobs   []blob

	width, height int
	// The octave's pixel p lies at origin + pixel·p in the image.
	origin, pixel float64
	// base is the octave's first layer, or nil in the first octave.
	base, next []float32
	storage    [2][]float32

	grey        greyStrip
	bilinear    bilinearDoubler
	taps        [dogLayers + 3][]float32
	layers      [dogLayers + 3]simd.Stream
	columns     simd.Span // of the differences
	differences [dogLayers + 2]simd.Ring
	near        [9][]float32
	indices     []int32
}

func (s *scaleSpace) findBlobs(ctx context.Context, options DoG, img *feature.Image) error {
	s.options, s.img, s.blobs, s.base = options, img, s.blobs[:0], nil
	s.width, s.height, s.origin, s.pixel = img.Width, img.Height, 0, 1
	if options.Doubling {
		s.width, s.height, s.origin, s.pixel = 2*img.Width, 2*img.Height, fromDoubled(0), 0.5
	}
	s.taps[0] = tapsBetween(cameraSigma/s.pixel, layerSigma(0))
	for l := 1; l < len(s.taps); l++ {
		s.taps[l] = tapsBetween(layerSigma(float64(l-1)), layerSigma(float64(l)))
	}
	for octave := 0; min(s.width, s.height) > 2*dogBorder; octave++ {
		s.next = resized(s.storage[octave%2], (s.width/2)*(s.height/2))
		s.storage[octave%2] = s.next
		// The margins of six blurs would waste too much of a narrower strip.
		for strip := range simd.Strips(s.width, 2*stripWidth) {
			if err := s.scan(ctx, strip); err != nil {
				return err
			}
		}
		s.base, s.width, s.height, s.pixel = s.next, s.width/2, s.height/2, 2*s.pixel
	}
	return ctx.Err()
}

func (s *scaleSpace) scan(ctx context.Context, strip simd.Span) error {
	s.start(strip)
	for y := range s.height + dogReach {
		if y%rowsPerCheck == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if y < s.height {
			for l := range s.differences {
				simd.Subtract(s.differences[l].Row(y), s.layerRow(l+1, y, s.columns), s.layerRow(l, y, s.columns))
			}
			s.decimate(strip, y)
		}
		if row := y - dogReach; row >= dogBorder && row < s.height-dogBorder {
			s.search(strip, row)
		}
	}
	return nil
}

// start chains the layers' streams, each as wide and as far ahead as the next needs.
func (s *scaleSpace) start(strip simd.Span) {
	s.columns = strip.Grow(dogReach, s.width)
	for l := range s.differences {
		s.differences[l].Reset(2*dogReach+1, s.columns.Len())
	}
	layout := simd.StreamLayout{Width: s.width, Height: s.height, Columns: s.columns, Planes: 1}
	for l := len(s.layers) - 1; l > 0; l-- {
		layout.Taps = s.taps[l]
		s.layers[l].Reset(layout, func(y int, dst *simd.Rows) { copy(dst[0], s.layerRow(l-1, y, s.layers[l].Input())) })
		layout.Columns = s.layers[l].Input()
		layout.History += len(layout.Taps)/2 + simd.StreamLookahead
	}
	if s.base != nil {
		return
	}
	layout.Taps = s.taps[0]
	if s.options.Doubling {
		s.layers[0].Reset(layout, func(y int, dst *simd.Rows) { s.bilinear.row(dst[0], y) })
		s.bilinear.reset(&s.grey, s.img, s.layers[0].Input())
		return
	}
	s.layers[0].Reset(layout, func(y int, dst *simd.Rows) {
		s.grey.advanceTo(y)
		copy(dst[0], s.grey.luma.Row(y))
	})
	s.grey.reset(s.img, false, s.layers[0].Input(), 0)
}

func (s *scaleSpace) layerRow(layer, y int, columns simd.Span) []float32 {
	if layer == 0 && s.base != nil {
		return s.base[y*s.width:][columns.Start:columns.End]
	}
	return columns.Of(s.layers[layer].Row(0, y), s.layers[layer].Columns())
}

// decimate stores every other pixel of the layer with twice the first's blur.
func (s *scaleSpace) decimate(strip simd.Span, y int) {
	if y%2 != 0 || y/2 >= s.height/2 {
		return
	}
	row := s.layerRow(dogLayers, y, strip) // strips start on even columns
	out := s.next[y/2*(s.width/2):][strip.Start/2 : strip.End/2]
	for i := range out {
		out[i] = row[2*i]
	}
}

func (s *scaleSpace) search(strip simd.Span, y int) {
	first, end := max(strip.Start, dogBorder), min(strip.End, s.width-dogBorder)
	s.indices = resized(s.indices, end-first)
	threshold := max(math.Floor(255*s.options.ContrastThreshold/(2*dogLayers)), roundingNoise)
	for layer := 1; layer <= dogLayers; layer++ {
		for j := range s.near {
			s.near[j] = s.differences[layer-1+j/3].Row(y - 1 + j%3)[first-1-s.columns.Start:]
		}
		for _, i := range simd.Extrema(s.indices, &s.near, float32(threshold)) {
			s.refine(first+int(i), y, layer)
		}
	}
}
