package pipeline

import (
	"context"
	"errors"
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// GraphSummary says what the graph stage decided.
type GraphSummary struct {
	// Dropped are the pairs that had a geometry, and have only raw matches in the database.
	Dropped []DroppedPair `json:"dropped"`
	// Doubtful counts the pairs that are kept only because others bear them out.
	Doubtful int `json:"doubtful"`
	// Undecided are pairs that may join two copies of one thing.
	Undecided [][2]string `json:"undecided"`
	// Unmoving names the photos of which a part was ignored, since it does not move with the scene.
	Unmoving []string `json:"unmoving"`
	// Cameras counts those in the database.
	Cameras int `json:"cameras"`
}

// DroppedPair is a pair that the graph stage refused.
type DroppedPair struct {
	A       string       `json:"a"`
	B       string       `json:"b"`
	Reason  scene.Reason `json:"reason"`
	Inliers int          `json:"inliers"`
}

// summarizeGraph returns nil if no graph judged the scene.
func summarizeGraph(s *scene.Scene) *GraphSummary {
	d := s.Decisions
	if d == nil {
		return nil
	}
	summary := &GraphSummary{Dropped: []DroppedPair{}, Doubtful: d.Doubtful, Undecided: [][2]string{}, Unmoving: []string{}, Cameras: len(s.Cameras)}
	for _, drop := range d.Dropped {
		summary.Dropped = append(summary.Dropped, DroppedPair{s.Photos[drop.A].Name, s.Photos[drop.B].Name, drop.Reason, drop.Inliers})
	}
	for _, pair := range d.Undecided {
		summary.Undecided = append(summary.Undecided, [2]string{s.Photos[pair.A].Name, s.Photos[pair.B].Name})
	}
	for i, region := range d.Unmoving {
		if region != (scene.Region{}) {
			summary.Unmoving = append(summary.Unmoving, s.Photos[i].Name)
		}
	}
	return summary
}

// explain adds the decisions to what a check of the database found.
func (g *GraphSummary) explain(findings *check.Report) {
	if g == nil {
		return
	}
	decisions := check.Decisions{Undecided: g.Undecided, Unmoving: g.Unmoving}
	for _, pair := range g.Dropped {
		decisions.Dropped = append(decisions.Dropped, check.Dropped{A: pair.A, B: pair.B, Reason: pair.Reason, Inliers: pair.Inliers})
	}
	findings.AddDecisions(decisions)
}

// sceneMatches returns a pair's tentative matches, if they index the keypoints of the database.
func (w *pairWork) sceneMatches(pair pairing.Pair) ([]feature.Match, error) {
	if w.plan.Photos[pair.A].fine() || w.plan.Photos[pair.B].fine() {
		verified, err := w.verified(pair)
		return verified.Inliers, err
	}
	tentative, err := w.tentative(pair)
	return tentative.Matches, err
}

// verifiedWithout verifies a pair without a part of each photo, and stores the result.
func (w *pairWork) verifiedWithout(ctx context.Context, pair pairing.Pair, ignore [2]scene.Region) (*result.Verified, error) {
	_, key := w.keys(pair)
	key = store.NewKey(key, ignore)
	if verified, err := w.log.Verified(key); !errors.Is(err, store.ErrMissing) {
		return verified, err
	}
	tentative, err := w.tentative(pair)
	if err := errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	var views [2]chain.View
	for side, photo := range [2]int32{pair.A, pair.B} {
		if views[side], err = w.view(int(photo)); err != nil {
			return nil, err
		}
		info := &w.plan.Photos[photo].Info
		views[side] = views[side].Without(func(x, y float64) bool {
			return ignore[side].Contains((x+0.5)/float64(info.Width), (y+0.5)/float64(info.Height))
		})
	}
	verified := w.chain.Verify(views[0], views[1], tentative)
	return verified, w.log.PutVerified(key, verified)
}

// earthCentred returns a GPS position in metres, on a sphere. Cameras without a fix write zeros.
func earthCentred(gps *photo.GPS) [3]float64 {
	const radius, degree = 6371e3, math.Pi / 180
	if gps == nil || gps.Latitude == 0 && gps.Longitude == 0 {
		return [3]float64{}
	}
	north, level := math.Sincos(gps.Latitude * degree)
	sin, cos := math.Sincos(gps.Longitude * degree)
	return [3]float64{radius * level * cos, radius * level * sin, radius * north}
}
