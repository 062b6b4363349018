package scene

import (
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/posegraph"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// correction is the geometry that the set gives a pair in place of its own.
type correction struct {
	f, e geometry.Matrix
	// fits marks the inliers that stay.
	fits []bool
}

// correct returns a correction for each kept link that needs one: its pose came
// from a cycle, or many of its inliers fit its own F and not the set's cameras.
// A free F can bend to hold the repeats of a pattern beside the true matches.
func correct(ctx context.Context, s *Scene, g *posegraph.Graph, links []link) ([]*correction, error) {
	// In mean loss. An unmodelled lens raises that of every pair, so the bar rises with it.
	const goodFit, leastSuspect, overUsual = 0.2, 0.6, 2.5
	costs := []float64{goodFit}
	for i := range g.Edges {
		if e := &g.Edges[i]; e.Status == posegraph.Skeleton {
			costs = append(costs, e.Fit.Cost)
		}
	}
	slices.Sort(costs)
	usual := max(goodFit, costs[len(costs)/2])
	corrections := make([]*correction, len(links))
	return corrections, workers.Each(ctx, g.Threads, len(links), func(_ context.Context, i int) (err error) {
		if e := &g.Edges[i]; e.Status.Kept() && (e.Repaired || e.Fit.Cost > max(leastSuspect, overUsual*usual)) {
			corrections[i], err = newCorrection(s, links[i].index, e, math.Sqrt(usual/goodFit))
		}
		return err
	})
}

// newCorrection refines a pose on more of a pair's inliers. It returns nil if too
// few would be left, or most lost to a pose that no cycle confirms.
func newCorrection(s *Scene, pair int, e *posegraph.Edge, noise float64) (*correction, error) {
	fit := e.Fit
	const refitSize, fewestLeft, outlier = 400, 15, 4.0 // inliers, inliers, units of the noise
	result, err := s.Geometry(pair)
	if err != nil {
		return nil, err
	}
	frames, err := s.keypointsOf(s.Pairs[pair])
	if err != nil {
		return nil, err
	}
	cameras := s.camerasOf(s.Pairs[pair])
	a := cameras[0].WithFocal(cameras[0].Focal() * math.Exp(fit.Zoom[0]))
	b := cameras[1].WithFocal(cameras[1].Focal() * math.Exp(fit.Zoom[1]))
	problem := sampleOf(&result, result.Inliers, frames, cameras).Problem(a, b)
	fit = problem.Subset(refitSize).Refine(relpose.Fit{Pose: fit.Pose}, relpose.Focals{})
	if fit.T.Dot(e.Fit.T) < 0 {
		// The repeats, which lie behind the cameras, may outnumber the true matches.
		fit.T = fit.T.Scale(-1)
	}
	c := &correction{e: geometry.Matrix(fit.Essential().Unit()), fits: problem.Inliers(fit, outlier*noise)}
	c.f = geometry.Matrix(relpose.Calibration(b).Inverse().T().Mul(fit.Essential()).Mul(relpose.Calibration(a).Inverse()).Unit())
	if left := len(c.apply(result).Inliers); left < fewestLeft || e.Status == posegraph.Skeleton && 2*left < len(c.fits) {
		return nil, nil
	}
	return c, nil
}

func (c *correction) apply(r geometry.Result) geometry.Result {
	if r.F = c.f; r.E != (geometry.Matrix{}) {
		r.E = c.e
	}
	var kept []feature.Match
	for i, m := range r.Inliers {
		if c.fits[i] {
			kept = append(kept, m)
		}
	}
	r.Inliers = kept
	return r
}
