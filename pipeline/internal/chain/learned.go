package chain

import (
	"context"
	"errors"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/upright"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

func (s *networkSet) openExtractor(o configs.Detect) detect.Detector {
	options := models.ExtractorOptions{MaxKeypoints: o.MaxKeypoints, MinScore: o.MinScore, RadiusFactor: o.PatchRadius}
	return keep(s, func() (*models.Extractor, error) {
		if o.Method == "onnx" {
			return models.OpenExtractorFile(s.ctx, o.Model, options, s.options)
		}
		return models.OpenALIKED(s.ctx, options, s.options)
	})
}

func (s *networkSet) openMatcher(o configs.Match) match.ContextMatcher {
	return keep(s, func() (*models.Matcher, error) {
		if o.Method == "onnx" {
			return models.OpenMatcherFile(s.ctx, o.Model, o.MinScore, s.options)
		}
		return models.OpenLightGlue(s.ctx, models.LightGlueOptions{
			Float32: o.Precision == "float32", MinScore: o.MinScore,
			DepthConfidence: o.DepthConfidence, WidthConfidence: o.WidthConfidence,
		}, s.options)
	})
}

// detectorsOwn holds the place of the describer whose work the detector does.
type detectorsOwn struct{}

func (detectorsOwn) Describe(context.Context, *describe.Pyramid, []feature.Frame) (feature.Descriptors, error) {
	return feature.Descriptors{}, errors.New("describe.method is detector, and Customize has put in a Detector without descriptors")
}

// describingDetector returns the network that both detects and describes, or nil.
func (c *Chain) describingDetector() *models.Extractor {
	network, _ := c.Detector.(*models.Extractor)
	if _, own := c.Describer.(detectorsOwn); !own || c.Extractor != nil {
		return nil
	}
	return network
}

// networkExtractor keeps a network's descriptors. Shapes and orientations then
// serve geometry and tracks alone.
type networkExtractor struct {
	*Chain
	network *models.Extractor
	// limit, unless it is 0, takes the place of the network's most keypoints.
	limit int
}

func (e networkExtractor) extract(ctx context.Context, image *feature.Image) (*result.Features, error) {
	clock := e.stats.Stopwatch()
	keypoints, descriptors, err := e.network.DetectAndDescribe(ctx, image, e.limit)
	clock.Lap(stats.Detect)
	set := &feature.Set{Width: image.Width, Height: image.Height, Descriptors: descriptors}
	if err != nil || len(keypoints) == 0 {
		return &result.Features{Upright: set}, err
	}
	pyramid := describe.NewPyramid(image)
	defer pyramid.Release()
	if set.Frames, err = e.Shaper.Shape(ctx, pyramid, keypoints); err != nil {
		return nil, err
	}
	clock.Lap(stats.Shape)
	set.Frames, err = e.Orienter.Orient(ctx, pyramid, set.Frames)
	clock.Lap(stats.Orient)
	return &result.Features{Upright: set}, err
}

// restsOnGuesses reports whether few of LightGlue's inliers are ones that it is sure of. Its
// guesses on unrelated photos agree with each other, so most such pairs have a geometry.
func restsOnGuesses(inliers []feature.Match) bool {
	const fewestSure = 15
	sure := 0
	for _, m := range inliers {
		if m.Score <= upright.SureScore {
			sure++
		}
	}
	return sure < fewestSure
}

// TurnsPhotos reports whether orient: auto turns whole photos before their
// features are extracted, and not the descriptors of each pair.
func TurnsPhotos(c *configs.Config) bool {
	return c.Orient.Method == "auto" && c.Describe.Method == "detector"
}

// PreviewPass returns the extraction by which a photo's turn is found, if it needs one.
func (c *Chain) PreviewPass(info photo.Info) (pass Pass, needed bool) {
	network := c.describingDetector()
	pass = Pass{extractor: previewExtractor{Chain: c, network: network}, MaxSize: upright.PreviewSize, MaxKeypoints: 4 * upright.PreviewKeypoints}
	return pass, TurnsPhotos(c.config) && network != nil && !info.Equirectangular
}

type previewExtractor networkExtractor

func (e previewExtractor) extract(ctx context.Context, image *feature.Image) (*result.Features, error) {
	defer e.stats.Stopwatch().Lap(stats.Orient)
	var previews [4]*feature.Set
	for quarters := range previews {
		keypoints, descriptors, err := e.network.DetectAndDescribe(ctx, image, upright.PreviewKeypoints)
		if err != nil {
			return nil, fmt.Errorf("finding which way is up (orient: upright does without): %w", err)
		}
		previews[quarters] = &feature.Set{Width: image.Width, Height: image.Height, Descriptors: descriptors}
		if previews[quarters].Frames, err = (describe.Circle{}).Shape(ctx, nil, keypoints); err != nil {
			return nil, err
		}
		image, _ = upright.Turn(image)
	}
	return &result.Features{Upright: upright.Join(previews)}, nil
}

// turn applies a pass's quarter turns to a loaded photo.
func (p Pass) turn(loaded *photo.Photo) {
	for range p.Quarters {
		var back Affine
		loaded.Image, back = upright.Turn(loaded.Image)
		loaded.ToStored = photo.Transform(back.then(Affine(loaded.ToStored)))
	}
}
