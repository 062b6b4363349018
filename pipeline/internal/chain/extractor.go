package chain

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// extractor goes from a working picture to its features.
type extractor interface {
	extract(ctx context.Context, image *feature.Image) (*result.Features, error)
}

// patchExtractor detects keypoints, and then shapes, orients and describes a patch at each.
type patchExtractor struct {
	*Chain
	detector detect.Detector
}

func (e patchExtractor) extract(ctx context.Context, image *feature.Image) (*result.Features, error) {
	clock := e.stats.Stopwatch()
	upright := &feature.Set{Width: image.Width, Height: image.Height}
	features := &result.Features{Upright: upright}
	keypoints, err := e.detector.Detect(ctx, image)
	clock.Lap(stats.Detect)
	if err != nil || len(keypoints) == 0 {
		return features, err
	}
	pyramid := describe.NewPyramid(image)
	defer pyramid.Release()
	clock.Lap(stats.Describe)
	if upright.Frames, err = e.Shaper.Shape(ctx, pyramid, keypoints); err != nil {
		return nil, err
	}
	clock.Lap(stats.Shape)
	if upright.Frames, err = e.Orienter.Orient(ctx, pyramid, upright.Frames); err != nil {
		return nil, err
	}
	clock.Lap(stats.Orient)
	if upright.Descriptors, err = e.Describer.Describe(ctx, pyramid, upright.Frames); err != nil {
		return nil, err
	}
	if err := checkDescribed(e.Describer, upright); err != nil {
		return nil, err
	}
	clock.Lap(stats.Describe)
	features.Oriented, err = e.orientedSet(ctx, pyramid, upright)
	clock.Lap(stats.Orient)
	return features, err
}

// photoExtractor runs a [feature.Extractor], whose time counts as detection.
type photoExtractor struct{ *Chain }

func (e photoExtractor) extract(ctx context.Context, image *feature.Image) (*result.Features, error) {
	defer e.stats.Stopwatch().Lap(stats.Detect)
	set, err := e.Extractor.Extract(ctx, image)
	if err != nil {
		return nil, err
	}
	sized := feature.Set{Width: image.Width, Height: image.Height}
	if set != nil {
		sized.Frames, sized.Descriptors = set.Frames, set.Descriptors
	}
	return &result.Features{Upright: &sized}, checkDescribed(e.Extractor, &sized)
}

func checkDescribed(stage any, set *feature.Set) error {
	if set.Descriptors.Len() != len(set.Frames) {
		return fmt.Errorf("%T gave %d descriptors for %d frames", stage, set.Descriptors.Len(), len(set.Frames))
	}
	return nil
}

// Pass is one extraction of a photo.
type Pass struct {
	extractor
	MaxSize, MaxKeypoints int
	// Fine marks the full-size pass of coarse-to-fine matching.
	Fine bool
	// Quarters is the number of clockwise quarter turns that the picture gets first.
	Quarters int
}

// Passes returns the extractions that a photo needs, the one that is matched first.
func (c *Chain) Passes(info photo.Info) []Pass {
	if info.Equirectangular {
		return []Pass{c.spherePass()}
	}
	options := c.config.Detect
	passes := []Pass{{extractor: c.extractor(c.Detector), MaxSize: options.MaxSize, MaxKeypoints: options.MaxKeypoints}}
	if network, ok := passes[0].extractor.(networkExtractor); ok && options.PixelsPerKeypoint > 0 {
		// A matcher's time grows with the square of their number, and a small photo has few good ones.
		network.limit = max(1, min(options.MaxKeypoints, int(workingPixels(info, options.MaxSize))/options.PixelsPerKeypoint))
		passes[0].extractor, passes[0].MaxKeypoints = network, network.limit
	}
	if reduced := options.MaxSize > 0 && max(info.Width, info.Height) > options.MaxSize; reduced && options.CoarseToFine {
		passes = append(passes, Pass{extractor: c.extractor(c.fineDetector), MaxKeypoints: options.FineKeypoints, Fine: true})
	}
	return passes
}

func (c *Chain) extractor(detector detect.Detector) extractor {
	if c.Extractor != nil {
		return photoExtractor{c}
	}
	if network := c.describingDetector(); network != nil {
		return networkExtractor{Chain: c, network: network}
	}
	return patchExtractor{c, detector}
}

// Detect returns the keypoints of a photo's last pass, in stored pixels. It opens
// no network but the detector's.
func Detect(ctx context.Context, config *configs.Config, file *File) ([]feature.Keypoint, error) {
	c := &Chain{config: config, stats: stats.NewCounter()}
	c.networks = networkSet{ctx: ctx, options: models.Options{Provider: config.Runtime.Provider}}
	defer c.Close()
	if err := cmp.Or(c.buildDetectors(), c.networks.err); err != nil {
		return nil, err
	}
	file.Info.Equirectangular = false // An atlas has no keypoints in the photo's pixels.
	passes, detector := c.Passes(file.Info), c.Detector
	last := passes[len(passes)-1]
	if last.Fine {
		detector = c.fineDetector
	}
	loaded, err := c.load(file, last)
	if err != nil {
		return nil, err
	}
	keypoints, err := detector.Detect(ctx, loaded.Image)
	for i, k := range keypoints {
		keypoints[i] = Affine(loaded.ToStored).keypoint(k)
	}
	return keypoints, err
}
