package scene

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/posegraph"
)

// Graph judges the pairs as a set. It expects doubtful pairs too, each with its
// confidence, and leaves inliers only on those that belong to one rigid scene.
// What it decided is in [Scene.Decisions].
type Graph struct {
	// Unmoving finds what stays in place in the pictures while the scene moves,
	// and verifies the pairs again without it.
	Unmoving bool
	// Cameras finds which photos share a camera, and focal lengths that are missing or wrong.
	Cameras bool
	// Cycles drops the pairs that contradict more trusted ones, and keeps doubtful
	// pairs that agree with them. Without it, each pair's confidence decides.
	Cycles bool
	// KeepUnconfirmed drops a doubtful pair only if others contradict it.
	KeepUnconfirmed bool
}

// NewGraph returns the defaults.
func NewGraph() Graph { return Graph{Unmoving: true, Cameras: true, Cycles: true} }

// Apply implements [Stage].
func (o Graph) Apply(ctx context.Context, s *Scene) error {
	s.Decisions = &Decisions{}
	if o.Unmoving {
		if err := maskUnmoving(ctx, s); err != nil {
			return err
		}
	}
	found, err := readEvidence(ctx, s)
	if err != nil {
		return err
	}
	spreads := statedSpreads(s)
	if o.Cameras {
		if spreads, err = findCameras(ctx, s, found.links); err != nil {
			return err
		}
	}
	g := newPoseGraph(s, found.links, spreads)
	if o.Cycles {
		if err := judge(ctx, s, g, found); err != nil {
			return err
		}
	}
	for i := range g.Edges {
		if e := &g.Edges[i]; e.Status == posegraph.Unconfirmed && (o.KeepUnconfirmed || !o.Cycles && found.links[i].confident()) {
			e.Status = posegraph.Admitted
		}
	}
	s.Decisions.record(g, found.links)
	return keepJudged(ctx, s, g, found.links)
}

func newPoseGraph(s *Scene, links []link, focalSpreads []float64) *posegraph.Graph {
	g := &posegraph.Graph{Photos: make([]posegraph.Photo, len(s.Photos)), Edges: make([]posegraph.Edge, len(links)), Threads: max(1, s.Threads)}
	for i, photo := range s.Photos {
		g.Photos[i] = posegraph.Photo{Camera: s.Cameras[photo.Camera].Camera, FocalSpread: focalSpreads[photo.Camera]}
	}
	for _, pair := range s.Pairs {
		g.Photos[pair.A].Tried++
		g.Photos[pair.B].Tried++
	}
	adjacency := adjacencies(s, links)
	for i := range links {
		l := &links[i]
		g.Edges[i] = posegraph.Edge{A: l.A, B: l.B, Sample: &l.Sample, LogOdds: l.logOdds(), Adjacency: adjacency[i]}
	}
	return g
}

// neighbourBonus is the share of trust that a perfect order adds. It settles the close
// calls of twin scenes, and is kept small, since photos in order can jump between the twins.
const neighbourBonus = 0.3

func judge(ctx context.Context, s *Scene, g *posegraph.Graph, found *evidence) error {
	if err := g.Solve(ctx); err != nil {
		return err
	}
	if err := found.measureCoverage(ctx, s, g); err != nil {
		return err
	}
	for i, l := range found.links {
		// Two copies of one thing match as well as a true overlap does, but only on
		// the thing itself. A small overlap, as on a strip of wallpaper, may hold nothing else.
		e := &g.Edges[i]
		e.Coverage, e.Trust = l.coverage, math.Log(float64(l.inliers))*l.overlap*l.coverage*l.coverage*l.confidence
		e.Trust *= 1 + neighbourBonus*e.Adjacency*e.Adjacency
		// Matches of both copies can lie on one epipolar line, but no pose has both in front.
		e.Trust /= max(1, e.Fit.Cost)
	}
	return g.Judge(ctx)
}

// keepJudged empties the dropped pairs, and corrects those that need it.
func keepJudged(ctx context.Context, s *Scene, g *posegraph.Graph, links []link) error {
	corrections, err := correct(ctx, s, g, links)
	dropped, corrected := make([]bool, len(s.Pairs)), map[int]*correction{}
	for i, l := range links {
		if dropped[l.index] = !g.Edges[i].Status.Kept(); corrections[i] != nil {
			corrected[l.index] = corrections[i]
		}
	}
	read := s.Geometry
	s.Geometry = func(pair int) (geometry.Result, error) {
		if dropped[pair] {
			return geometry.Result{}, nil
		}
		result, err := read(pair)
		if c := corrected[pair]; c != nil && err == nil {
			result = c.apply(result)
		}
		return result, err
	}
	return err
}
