package posegraph

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

const (
	// A cycle closes within this many standard deviations, plus a slack for
	// errors that are not Gaussian: in radians, and in the photo's unit.
	deviations                   = 3.0
	rotationSlack, positionSlack = 1.5 * math.Pi / 180, 0.03
	// A cycle is tight if chance would seldom close it: its tolerance, in radians, is under this.
	tightTolerance = 20 * math.Pi / 180
	// localPhotos bounds the search for a shorter path once the skeleton has given one.
	localPhotos = 200
)

// hop is an edge, walked from its photo A or back to it.
type hop struct {
	edge int32
	back bool
}

// cycle is the outcome of comparing an edge with a path between its photos.
type cycle struct {
	status Status
	// miss is the angle by which the rotations differ, and tolerance what is allowed, in radians.
	miss, tolerance float64
	// repair is a fit of the edge's matches that closes the cycle, if its own does not.
	repair *relpose.Fit
	// path is kept if it is short.
	path []hop
}

// unlikelyByChance holds for a tight cycle that closes, and for a loose one that closes well.
func (c cycle) unlikelyByChance() bool {
	return c.status == Admitted && min(c.tolerance, 2*c.miss) < tightTolerance
}

// prediction is the motion along a path, and the variances of its rotation and its centre.
type prediction struct {
	motion
	rotationVariance, positionVariance float64
	bottleneck                         float64
}

func (g *Graph) predict(path []hop) prediction {
	p := prediction{motion: motion{rotation: mat3.Identity(), unit: 1}, bottleneck: math.Inf(1)}
	along := make([]motion, len(path)+1)
	along[0] = p.motion
	for k, h := range path {
		m := g.Edges[h.edge].motion
		if h.back {
			m = m.inverse()
		}
		along[k+1] = along[k].then(m)
		along[k+1].scaleError = m.scaleError
	}
	p.motion = along[len(path)]
	for k, h := range path {
		e, from, to := &g.Edges[h.edge], &along[k], &along[k+1]
		// An error turns, or stretches, all of the path that follows it.
		before, after := p.centre.Add(from.centre.Scale(-1)), p.centre.Add(to.centre.Scale(-1))
		variance := e.rotationError * e.rotationError
		p.rotationVariance += variance
		p.positionVariance += variance*(from.unit*from.unit+after.Dot(after)) +
			to.scaleError[0]*to.scaleError[0]*before.Dot(before) + to.scaleError[1]*to.scaleError[1]*after.Dot(after)
		p.bottleneck = min(p.bottleneck, e.Trust)
	}
	return p
}

// compare judges a motion, whose rotation has the given error, by the prediction.
func (p *prediction) compare(m motion, rotationError float64) cycle {
	variance := rotationError * rotationError
	c := cycle{status: Admitted, tolerance: rotationSlack + deviations*math.Sqrt(p.rotationVariance+variance)}
	c.miss = angle(p.rotation.T().Mul(m.rotation))
	positionError := math.Sqrt(p.positionVariance + variance + m.scaleError[0]*m.scaleError[0]*m.centre.Dot(m.centre))
	switch {
	case !(c.miss < c.tolerance):
		c.status = WrongRotation
	case !(p.centre.Add(m.centre.Scale(-1)).Norm() < positionSlack+deviations*positionError):
		c.status = WrongPosition
	}
	return c
}

// nearlyAsGood is in mean loss: about one match in twenty may turn out an outlier.
const nearlyAsGood = 0.2

func samePose(p, q pose.Pose) bool {
	const rotation, direction = 0.04, 0.2 // radians
	return angle(p.R.T().Mul(q.R)) < rotation && p.T.Angle(q.T) < direction
}

// test closes a cycle with an edge. The mapper reads matches, not poses, so it
// is enough that the matches fit some pose that closes it.
func (g *Graph) test(e *Edge, p *prediction) cycle {
	c := p.compare(e.motion, e.rotationError)
	predicted := p.pose()
	if c.status == Admitted && samePose(predicted, e.Fit.Pose) {
		return c
	}
	problem, focals := g.problem(e)
	fit := problem.Refine(relpose.Fit{Pose: predicted}, focals)
	if samePose(fit.Pose, e.Fit.Pose) || fit.Cost > e.Fit.Cost+nearlyAsGood {
		return c
	}
	if repaired := p.compare(g.scaled(e, problem, fit), rotationError(problem, fit, focals)); repaired.status == Admitted {
		repaired.repair = &fit
		return repaired
	}
	return c
}

// admit tests every edge whose photos are connected. Those that close a tight
// cycle go first, since they shorten the cycles of the others.
func (g *Graph) admit(ctx context.Context) error {
	const rounds = 3
	for round := range rounds {
		pending := make([][]int32, len(g.Photos))
		for i := range g.Edges {
			if e := &g.Edges[i]; !e.Status.Kept() && !g.apart(e) {
				pending[e.A] = append(pending[e.A], int32(i))
			}
		}
		if err := g.each(ctx, len(g.Photos), func(photo int) { g.testFrom(int32(photo), pending[photo]) }); err != nil {
			return err
		}
		for _, i := range slices.Concat(pending...) {
			switch e := &g.Edges[i]; {
			case e.cycle.status != Admitted:
				e.Status = e.cycle.status
			case e.cycle.tolerance < tightTolerance, round == rounds-1 && (e.cycle.unlikelyByChance() || e.LogOdds+priorShift(e, 0) > 0):
				if e.cycle.repair != nil {
					g.adopt(e, *e.cycle.repair)
				}
				g.keep(i, Admitted)
			default:
				e.Status = Unconfirmed
			}
		}
	}
	return nil
}

func (g *Graph) adopt(e *Edge, fit relpose.Fit) {
	problem, focals := g.problem(e)
	e.Fit, e.Repaired = fit, true
	e.motion, e.rotationError = g.scaled(e, problem, fit), rotationError(problem, fit, focals)
}

func (g *Graph) testFrom(photo int32, edges []int32) {
	if len(edges) == 0 {
		return
	}
	paths := g.pathsFrom(photo)
	for _, i := range edges {
		e, limit := &g.Edges[i], localPhotos
		untested := e.cycle.status == Unconfirmed
		if untested {
			limit = len(g.Photos)
		}
		if path, found := paths.to(e.B, limit); found {
			p := g.predict(path)
			if e.cycle = g.test(e, &p); untested {
				e.Bottleneck = p.bottleneck
			}
			if len(path) <= shortCycle {
				e.cycle.path = path
			}
		}
	}
}

// paths is Dijkstra's search for the trusted paths of least variance. It goes
// only as far as it is asked to.
type paths struct {
	graph   *Graph
	reached map[int32]hop
	start   int32
	front   frontier
}

func (g *Graph) pathsFrom(photo int32) *paths {
	return &paths{g, map[int32]hop{}, photo, frontier{{photo: photo}}}
}

// to fails if the photo is not among the limit nearest.
func (p *paths) to(photo int32, limit int) (path []hop, found bool) {
	for _, found = p.reached[photo]; !found; _, found = p.reached[photo] {
		if len(p.front) == 0 || len(p.reached) >= limit {
			return nil, false
		}
		p.advance()
	}
	for photo != p.start {
		h := p.reached[photo]
		path, photo = append(path, h), p.graph.Edges[h.edge].A
		if h.back {
			photo = p.graph.Edges[h.edge].B
		}
	}
	slices.Reverse(path)
	return path, true
}

func (p *paths) advance() {
	next := heap.Pop(&p.front).(arrival)
	if _, known := p.reached[next.photo]; known {
		return
	}
	p.reached[next.photo] = next.by
	for _, i := range p.graph.trusted[next.photo] {
		e := &p.graph.Edges[i]
		other, back := e.B, e.B == next.photo
		if back {
			other = e.A
		}
		if _, known := p.reached[other]; !known {
			heap.Push(&p.front, arrival{other, hop{i, back}, next.variance + e.rotationError*e.rotationError})
		}
	}
}

type arrival struct {
	photo    int32
	by       hop
	variance float64
}

type frontier []arrival

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].variance < f[j].variance }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(a any)        { *f = append(*f, a.(arrival)) }

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
