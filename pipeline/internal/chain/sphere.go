package chain

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/sphere"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// spherePass is the one extraction of a 360° photo. detect.max_size bounds its
// height, which spans 180°.
func (c *Chain) spherePass() Pass {
	return Pass{extractor: sphereExtractor{c}, MaxSize: 2 * c.config.Detect.MaxSize, MaxKeypoints: c.config.Detect.MaxKeypoints}
}

// sphereExtractor runs the usual stages on a sphere's atlas.
type sphereExtractor struct{ *Chain }

func (e sphereExtractor) extract(ctx context.Context, image *feature.Image) (*result.Features, error) {
	clock := e.stats.Stopwatch()
	atlas := sphere.NewAtlas(image)
	clock.Lap(stats.Read)
	charted := *e.Chain
	charted.Shaper = atlasShaper{e.Shaper, atlas}
	features, err := charted.extractor(e.Detector).extract(ctx, atlas.Image)
	if err != nil {
		return nil, err
	}
	for _, set := range []*feature.Set{features.Upright, features.Oriented} {
		if set != nil {
			set.Width, set.Height, set.Frames = image.Width, image.Height, atlas.ToPhoto(set.Frames)
		}
	}
	return features, nil
}

// atlasShaper gives frames that are upright on the sphere.
type atlasShaper struct {
	describe.Shaper
	atlas *sphere.Atlas
}

func (s atlasShaper) Shape(ctx context.Context, p *describe.Pyramid, keypoints []feature.Keypoint) ([]feature.Frame, error) {
	frames, err := s.Shaper.Shape(ctx, p, keypoints)
	s.atlas.Upright(frames)
	return frames, err
}
