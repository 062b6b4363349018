// Package chain computes the features of a photo and the geometry of a pair. It
// knows nothing of how results are stored, resumed or shared among machines.
package chain

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// Extract runs the stages from a file to its features.
func (c *Chain) Extract(ctx context.Context, file *File, pass Pass) (*result.Features, error) {
	loaded, err := c.load(file, pass)
	if err != nil {
		return nil, err
	}
	features, err := pass.extract(ctx, loaded.Image)
	if err != nil {
		return nil, err
	}
	features.ToStored = loaded.ToStored
	if !pass.Fine && len(features.Upright.Frames) > 0 {
		features.Thumbnail = c.thumbnail(loaded)
	}
	return features, nil
}

// Match runs the stages from two photos' features to their tentative matches.
func (c *Chain) Match(ctx context.Context, a, b View) (*result.Tentative, error) {
	clock := c.stats.Stopwatch()
	tentative := &result.Tentative{TentativeHeader: c.vote(a.Coarse, b.Coarse)}
	if tentative.Screened {
		clock.Lap(stats.Orient)
		return tentative, nil
	}
	setA, setB := coarseSets(a, b, tentative.Alignment)
	clock.Lap(stats.Orient)
	matches, err := c.matcher().MatchContext(ctx, setA, setB)
	if err != nil {
		return nil, err
	}
	clock.Lap(stats.Match)
	for _, filter := range c.Filters {
		matches = filter.Filter(setA, setB, matches)
	}
	clock.Lap(stats.Filter)
	tentative.Matches = matches
	return tentative, nil
}

// Verify runs the stages from tentative matches to a two-view geometry.
func (c *Chain) Verify(a, b View, tentative *result.Tentative) *result.Verified {
	if tentative.Screened || c.Estimator == nil {
		return &result.Verified{}
	}
	defer c.stats.Stopwatch().Lap(stats.Geometry)
	setA, setB := coarseSets(a, b, tentative.Alignment)
	estimator := c.Estimator
	if withCameras, needed := throughLenses(estimator, a, b, a.Coarse, b.Coarse); needed {
		estimator = withCameras
	}
	found := estimator.Estimate(setA, setB, tentative.Matches)
	if c.config.Match.Method == "lightglue" && len(found.Inliers) > 0 && restsOnGuesses(found.Inliers) {
		return &result.Verified{}
	}
	if len(found.Inliers) > 0 && (a.reduced() || b.reduced()) {
		// Full-size matches are guided by the coarse geometry, so they are no evidence for it.
		confidence := found.Confidence
		found = c.rematch(a, b, tentative.Alignment, found.Inliers)
		found.Confidence = confidence
	}
	return verified(found)
}
