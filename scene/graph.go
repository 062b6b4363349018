package scene

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/posegraph"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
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
	keepJudged(s, g, found.links)
	return nil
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

func judge(ctx context.Context, s *Scene, g *posegraph.Graph, found *evidence) error {
	if err := g.Solve(ctx); err != nil {
		return err
	}
	if err := found.measureCoverage(ctx, s, g); err != nil {
		return err
	}
	for i, l := range found.links {
		// Two copies of one thing match as well as a true overlap does, but only on the thing itself.
		e := &g.Edges[i]
		e.Trust = math.Log(float64(l.inliers)) * l.coverage * l.coverage * l.confidence
		// Matches of both copies can lie on one epipolar line, but no pose has both in front.
		e.Trust /= max(1, e.Fit.Cost)
	}
	return g.Judge(ctx)
}

// keepJudged empties the dropped pairs, and gives repaired ones the geometry of their cycle.
func keepJudged(s *Scene, g *posegraph.Graph, links []link) {
	dropped, repaired := make([]bool, len(s.Pairs)), map[int][2]geometry.Matrix{}
	for i, l := range links {
		e := &g.Edges[i]
		if dropped[l.index] = !e.Status.Kept(); e.Repaired {
			a, b := g.Photos[e.A].Camera, g.Photos[e.B].Camera
			a, b = a.WithFocal(a.Focal()*math.Exp(e.Fit.Zoom[0])), b.WithFocal(b.Focal()*math.Exp(e.Fit.Zoom[1]))
			essential := e.Fit.Essential()
			f := relpose.Calibration(b).Inverse().T().Mul(essential).Mul(relpose.Calibration(a).Inverse())
			repaired[l.index] = [2]geometry.Matrix{geometry.Matrix(f.Unit()), geometry.Matrix(essential.Unit())}
		}
	}
	read := s.Geometry
	s.Geometry = func(pair int) (geometry.Result, error) {
		if dropped[pair] {
			return geometry.Result{}, nil
		}
		result, err := read(pair)
		if matrices, ok := repaired[pair]; ok {
			if result.F = matrices[0]; result.E != (geometry.Matrix{}) {
				result.E = matrices[1]
			}
		}
		return result, err
	}
}
