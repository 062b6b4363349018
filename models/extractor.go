package models

import (
	"context"
	"errors"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/models/internal/aliked"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// MaxPixels is the size of the largest picture that an [Extractor] takes.
const MaxPixels = 4096 * 4096

// These networks have no scale of their own. This σ, in pixels, is that of a
// corner whose patch covers about what ALIKED's descriptor reads.
const keypointScale = 1.5

// ExtractorOptions says which keypoints an [Extractor] returns.
type ExtractorOptions struct {
	// MaxKeypoints is their greatest number.
	MaxKeypoints int
	// MinScore is the score, from 0 to 1, that a keypoint must exceed.
	MinScore float64
	// RadiusFactor is a keypoint's Radius over its Scale.
	RadiusFactor float64
}

// NewExtractorOptions returns the defaults.
func NewExtractorOptions() ExtractorOptions {
	return ExtractorOptions{MaxKeypoints: 2048, RadiusFactor: 15}
}

func (o ExtractorOptions) check() error {
	if o.MaxKeypoints < 1 || !(o.RadiusFactor > 0) {
		return fmt.Errorf("MaxKeypoints is %d and RadiusFactor is %g: both must be positive", o.MaxKeypoints, o.RadiusFactor)
	}
	return nil
}

// Extractor is a network that finds and describes the keypoints of a whole
// picture. It is a [feature.Extractor] and a detect.Detector. It is safe for
// concurrent use, and each call runs on its caller's thread.
type Extractor struct {
	owner
	options ExtractorOptions
	// find returns the best points first, and a row of descriptors for each.
	find func(ctx context.Context, image *feature.Image, count int) ([]aliked.Point, []float32, error)
}

// OpenALIKED returns ALIKED-N(16), of Zhao et al. (IEEE TIM 2023).
func OpenALIKED(ctx context.Context, e ExtractorOptions, o Options) (*Extractor, error) {
	if err := errors.Join(e.check(), checkProvider(o.Provider)); err != nil {
		return nil, err
	}
	graphs, err := weights.LoadALIKED(ctx, o.Log)
	if err != nil {
		return nil, err
	}
	var network *aliked.Network
	extractor := &Extractor{owner: owner{name: "aliked", digest: graphs.Digest}, options: e}
	if err := extractor.load(ctx, o, func(g *session.Group) { network = aliked.New(g, graphs) }); err != nil {
		return nil, err
	}
	extractor.find = func(ctx context.Context, image *feature.Image, count int) ([]aliked.Point, []float32, error) {
		return network.Extract(ctx, aliked.Image{
			Width: image.Width, Height: image.Height,
			Row:    func(dst []float32, plane, y int) { planeRow(dst, image, plane, y) },
			Allows: func(x, y float32) bool { return allows(image, x, y) },
		}, count, float32(e.MinScore))
	}
	return extractor, nil
}

// planeRow gives a row of red, green or blue, from 0 to 1.
func planeRow(dst []float32, image *feature.Image, plane, y int) {
	row := image.Pix[y*image.Width*image.Channels+plane%image.Channels:]
	for x := range dst[:image.Width] {
		dst[x] = float32(row[x*image.Channels]) * (1.0 / 255)
	}
}

// allows reports whether a place is in the picture and not masked.
func allows(image *feature.Image, x, y float32) bool {
	inside := x > -0.5 && y > -0.5 && x+0.5 < float32(image.Width) && y+0.5 < float32(image.Height)
	return inside && (image.Mask == nil || image.Mask[int(y+0.5)*image.Width+int(x+0.5)] != 0)
}

// DetectAndDescribe returns the keypoints, the best first, and their
// descriptors. A limit above 0 takes the place of MaxKeypoints.
func (e *Extractor) DetectAndDescribe(ctx context.Context, image *feature.Image, limit int) ([]feature.Keypoint, feature.Descriptors, error) {
	if limit < 1 {
		limit = e.options.MaxKeypoints
	}
	var points []aliked.Point
	var values []float32
	err := e.run(ctx, func() (err error) {
		if err = checkImage(image); err == nil && !isBlank(image) {
			points, values, err = e.find(ctx, image, limit)
		}
		return err
	})
	if err != nil || len(points) == 0 {
		return nil, feature.Descriptors{}, err
	}
	const circle = 1 / (9 * keypointScale * keypointScale)
	keypoints := make([]feature.Keypoint, len(points))
	descriptors := feature.Descriptors{Dim: len(values) / len(points), Data: make([]int8, len(values))}
	for i, p := range points {
		keypoints[i] = feature.Keypoint{
			X: p.X, Y: p.Y, Response: p.Score,
			Scale: keypointScale, Radius: float32(keypointScale * e.options.RadiusFactor), Ellipse: [3]float32{circle, 0, circle},
		}
		feature.Quantize(descriptors.Row(i), values[i*descriptors.Dim:][:descriptors.Dim])
	}
	return keypoints, descriptors, nil
}

func checkImage(image *feature.Image) error {
	if image == nil {
		return errors.New("the image is nil")
	}
	switch pixels := image.Width * image.Height; {
	case min(image.Width, image.Height) < 0, image.Channels != 1 && image.Channels != 3,
		len(image.Pix) != pixels*image.Channels, image.Mask != nil && len(image.Mask) != pixels:
		return fmt.Errorf("the image is no grey or RGB one of %dx%d pixels", image.Width, image.Height)
	case pixels > MaxPixels:
		return fmt.Errorf("the image has %dx%d pixels, and the limit is %d: reduce it", image.Width, image.Height, MaxPixels)
	}
	return nil
}

// isBlank reports whether all pixels are the same. A network would still find
// keypoints there, at the same places in every such picture.
func isBlank(image *feature.Image) bool {
	for i := image.Channels; i < len(image.Pix); i++ {
		if image.Pix[i] != image.Pix[i-image.Channels] {
			return false
		}
	}
	return true
}

// Detect returns the keypoints alone.
func (e *Extractor) Detect(ctx context.Context, image *feature.Image) ([]feature.Keypoint, error) {
	keypoints, _, err := e.DetectAndDescribe(ctx, image, 0)
	return keypoints, err
}

// Extract returns the features, with upright circles as their frames.
func (e *Extractor) Extract(ctx context.Context, image *feature.Image) (*feature.Set, error) {
	keypoints, descriptors, err := e.DetectAndDescribe(ctx, image, 0)
	if err != nil {
		return nil, err
	}
	set := &feature.Set{Width: image.Width, Height: image.Height, Descriptors: descriptors}
	for _, k := range keypoints {
		set.Frames = append(set.Frames, feature.Frame{X: k.X, Y: k.Y, A: [4]float32{k.Radius, 0, 0, k.Radius}})
	}
	return set, nil
}
