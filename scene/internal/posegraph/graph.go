// Package posegraph decides which pairs of a view graph belong to one rigid
// scene. It trusts a spanning forest, the skeleton, and admits every other pair
// whose relative pose closes its cycle through the pairs already trusted.
//
// Cycles are closed in rotation and in position. Positions need a scale, which
// passes from pair to pair through the depths of what a photo sees. That is what
// exposes two copies of a façade that stand in a row.
package posegraph

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// Photo is a node.
type Photo struct {
	Camera camera.Camera
	// FocalSpread is the standard deviation of the logarithm of its focal length.
	FocalSpread float64
	// Tried counts its pairs that were matched, with any outcome.
	Tried int
}

// Edge is a pair for which a geometry was found.
type Edge struct {
	A, B int32
	*relpose.Sample
	// LogOdds says how sure the pair's own matches make its geometry.
	LogOdds float64
	// Adjacency is the share of the set's pairs as near in time, name or place
	// that are confident, or 0 for photos that are not near.
	Adjacency float64
	// Coverage is the share of the photos' overlap that it matches.
	Coverage float64
	// Trust orders the candidates for the skeleton. It is proportional to the probability of LogOdds.
	Trust float64

	// Fit is set by [Graph.Solve], and replaced if Repaired.
	Fit relpose.Fit
	// Status, Repaired and Bottleneck are set by [Graph.Judge].
	Status Status
	// Repaired says that the matches fit the pose of their cycle as well as their own.
	Repaired bool
	// Bottleneck is the least Trust on the skeleton's path between the photos.
	Bottleneck float64
	// Smaller counts the photos of the smaller part that a skeleton edge joined.
	Smaller int

	rotationError float64
	motion        motion
	cycle         cycle
}

// Status is what was decided of an edge.
type Status uint8

// The statuses.
const (
	// Unconfirmed is a doubtful edge that nothing bears out.
	Unconfirmed Status = iota
	// Skeleton is an edge of the spanning forest.
	Skeleton
	// Admitted is an edge that agrees with the trusted ones.
	Admitted
	// WrongRotation and WrongPosition are edges that contradict them.
	WrongRotation
	WrongPosition
)

// Kept reports whether the edge is part of the scene.
func (s Status) Kept() bool { return s == Skeleton || s == Admitted }

// Graph is a view graph with relative poses.
type Graph struct {
	Photos  []Photo
	Edges   []Edge
	Threads int

	depths []depthMap
	// trusted lists the kept edges of each photo.
	trusted    [][]int32
	components viewgraph.Sets
	// tried sums Photo.Tried at the root of each component.
	tried []int
}

// Solve fits each edge's relative pose.
func (g *Graph) Solve(ctx context.Context) error {
	return g.each(ctx, len(g.Edges), func(i int) {
		e := &g.Edges[i]
		problem, focals := g.problem(e)
		e.Fit = problem.Solve(focals)
		e.rotationError = rotationError(problem, e.Fit, focals)
	})
}

// Judge gives each edge a status.
func (g *Graph) Judge(ctx context.Context) error {
	const mostRevisions = 2
	order := g.byTrust()
	for revision := 0; ; revision++ {
		if err := g.judge(ctx, order); err != nil || revision == mostRevisions {
			return err
		}
		if changed, err := g.revise(ctx); err != nil || !changed {
			return err
		}
	}
}

func (g *Graph) judge(ctx context.Context, order []int32) error {
	if err := g.findMotions(ctx, order); err != nil {
		return err
	}
	g.buildSkeleton(order)
	for {
		if err := g.admit(ctx); err != nil {
			return err
		}
		if joined, err := g.joinDoubtful(ctx, order); err != nil || !joined {
			return err
		}
	}
}

func (g *Graph) byTrust() []int32 {
	order := make([]int32, len(g.Edges))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortStableFunc(order, func(i, j int32) int { return cmp.Compare(g.Edges[j].Trust, g.Edges[i].Trust) })
	return order
}

func (g *Graph) problem(e *Edge) (*relpose.Problem, relpose.Focals) {
	a, b := &g.Photos[e.A], &g.Photos[e.B]
	focals := relpose.Focals{Tied: a.Camera == b.Camera}
	// Holding a focal length that is nearly sure saves two parameters.
	const nearlySure = 0.04
	if max(a.FocalSpread, b.FocalSpread) > nearlySure {
		focals.Spread = [2]float64{min(a.FocalSpread, 0.15), min(b.FocalSpread, 0.15)}
	}
	return e.Problem(a.Camera, b.Camera), focals
}

// rotationError adds to a fit's own error what no fit here models: distortion,
// principal points and rolling shutters.
func rotationError(problem *relpose.Problem, fit relpose.Fit, focals relpose.Focals) float64 {
	const floor, perRadian = 0.3 * math.Pi / 180, 0.02
	// They show in the residuals, as a mean loss above the usual.
	const usualCost, worstCost = 0.25, 1.5
	own := problem.RotationError(fit, focals)
	if math.IsNaN(own) {
		own = 1
	}
	return math.Hypot(own, floor+perRadian*angle(fit.R)) * math.Sqrt(max(1, min(fit.Cost, worstCost)/usualCost))
}

func (g *Graph) each(ctx context.Context, n int, work func(i int)) error {
	return workers.Each(ctx, g.Threads, n, func(_ context.Context, i int) error {
		work(i)
		return nil
	})
}

func (g *Graph) apart(e *Edge) bool { return g.components.Find(e.A) != g.components.Find(e.B) }

func (g *Graph) keep(i int32, status Status) {
	e := &g.Edges[i]
	e.Status = status
	g.trusted[e.A], g.trusted[e.B] = append(g.trusted[e.A], i), append(g.trusted[e.B], i)
}
