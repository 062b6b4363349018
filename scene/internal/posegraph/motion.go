package posegraph

import (
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// motion places a second camera in the coordinates of a first. Each photo has
// its own unit of length, which is about the distance to what it sees.
type motion struct {
	// rotation takes the second camera's directions to the first's.
	rotation mat3.Matrix
	centre   mat3.Vector
	// unit is the second photo's, in the first's.
	unit float64
	// scaleError is the standard deviation of the logarithm of the baseline in each photo's unit.
	scaleError [2]float64
}

func (m motion) inverse() motion {
	back := m.rotation.T()
	return motion{back, back.Apply(m.centre).Scale(-1 / m.unit), 1 / m.unit, [2]float64{m.scaleError[1], m.scaleError[0]}}
}

func (m motion) then(next motion) motion {
	return motion{rotation: m.rotation.Mul(next.rotation), centre: m.centre.Add(m.rotation.Apply(next.centre).Scale(m.unit)), unit: m.unit * next.unit}
}

func (m motion) pose() pose.Pose {
	r, t := m.rotation.T(), mat3.Vector{1, 0, 0}
	if m.centre.Norm() > 0 {
		t = r.Apply(m.centre).Scale(-1).Unit()
	}
	return pose.Pose{R: r, T: t}
}

func angle(r mat3.Matrix) float64 { return math.Acos(max(-1, min(1, (r[0]+r[4]+r[8]-1)/2))) }

const (
	depthCells = 12
	// leastParallax, in radians, is what a point needs to have a depth.
	leastParallax = 0.015
	// The errors of a scale, as logarithms: one passed on through shared cells,
	// and one that takes two parts of a photo to be equally far.
	sharedScaleError, guessedScaleError = 0.05, 0.5
	// depthEdges of a photo's most trusted edges make its depth map.
	depthEdges = 10
)

// depthMap is a coarse grid over a photo.
type depthMap [depthCells * depthCells]struct {
	logDepth, weight float32
	// guessed says that no shared cell ties this one to the photo's unit.
	guessed bool
}

// sighting is a sampled point of an edge, as one of its photos sees it.
type sighting struct {
	cell int
	// logDepth is in baselines.
	logDepth, parallax float64
}

func (g *Graph) cell(photo int32, x, y float32) int {
	c := &g.Photos[photo].Camera
	along := func(position float32, size int) int { return max(0, min(depthCells-1, int(position*depthCells)/size)) }
	return along(y, c.Height)*depthCells + along(x, c.Width)
}

func (g *Graph) sightings(e *Edge, rays []pose.Rays, p pose.Pose, side int) (seen []sighting) {
	photo := e.A
	if side == 1 {
		photo, p = e.B, pose.Relative(p, pose.Pose{R: mat3.Identity()})
	}
	for i, r := range rays {
		inverseDepth, weight := relpose.InverseDepth(p, pose.Rays{r[side], r[1-side]})
		if inverseDepth > 0 {
			seen = append(seen, sighting{g.cell(photo, e.Pixels[i][2*side], e.Pixels[i][2*side+1]), -math.Log(inverseDepth), inverseDepth * math.Sqrt(weight)})
		}
	}
	return seen
}

// baseline returns the logarithm of an edge's baseline in the map's unit, and its error.
func (d *depthMap) baseline(seen []sighting) (logBaseline, spread float64) {
	const fewestShared = 3
	var shared, all []float64
	guessed := 0
	for _, s := range seen {
		all = append(all, -s.logDepth)
		if c := &d[s.cell]; c.weight > 0 {
			shared = append(shared, float64(c.logDepth)-s.logDepth)
			if c.guessed {
				guessed++
			}
		}
	}
	switch {
	case len(all) == 0:
		return math.Inf(-1), guessedScaleError
	case len(shared) < fewestShared:
		return median(all), guessedScaleError
	case 2*guessed > len(shared):
		return median(shared), guessedScaleError
	}
	middle := median(shared)
	quartiles := shared[3*len(shared)/4] - shared[len(shared)/4]
	return middle, math.Hypot(sharedScaleError, quartiles/math.Sqrt(float64(len(shared))))
}

// add merges an edge's depths into the map, and reports whether it had any.
func (d *depthMap) add(seen []sighting, first bool) bool {
	seen = slices.DeleteFunc(seen, func(s sighting) bool { return s.parallax < leastParallax })
	if len(seen) < 5 {
		return false
	}
	logBaseline, spread := d.baseline(seen)
	for _, s := range seen {
		// Beyond a few degrees, depths differ more within a cell than by noise.
		c, weight := &d[s.cell], float32(min(s.parallax, 0.1))
		if c.weight == 0 {
			c.guessed = !first && spread >= guessedScaleError
		}
		c.weight += weight
		c.logDepth += (float32(logBaseline+s.logDepth) - c.logDepth) * weight / c.weight
	}
	return true
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// findMotions builds each photo's depth map, and then scales each edge by them.
func (g *Graph) findMotions(ctx context.Context, byTrust []int32) error {
	edgesOf := make([][]int32, len(g.Photos))
	for _, i := range byTrust {
		e := &g.Edges[i]
		edgesOf[e.A], edgesOf[e.B] = append(edgesOf[e.A], i), append(edgesOf[e.B], i)
	}
	g.depths = make([]depthMap, len(g.Photos))
	err := g.each(ctx, len(g.Photos), func(photo int) {
		added := 0
		for _, i := range edgesOf[photo] {
			e, side := &g.Edges[i], 0
			if added == depthEdges || added > 0 && e.LogOdds < 0 {
				break
			}
			if int(e.B) == photo {
				side = 1
			}
			problem, _ := g.problem(e)
			problem, fit := problem.Zoomed(e.Fit)
			if g.depths[photo].add(g.sightings(e, problem.Rays, fit.Pose, side), added == 0) {
				added++
			}
		}
	})
	if err != nil {
		return err
	}
	return g.each(ctx, len(g.Edges), func(i int) {
		e := &g.Edges[i]
		problem, _ := g.problem(e)
		e.motion = g.scaled(e, problem, e.Fit)
	})
}

// scaled returns the motion of an edge under a fit.
func (g *Graph) scaled(e *Edge, problem *relpose.Problem, fit relpose.Fit) motion {
	problem, fit = problem.Zoomed(fit)
	m := motion{rotation: fit.R.T(), unit: 1}
	var logBaseline [2]float64
	for side, photo := range [2]int32{e.A, e.B} {
		logBaseline[side], m.scaleError[side] = g.depths[photo].baseline(g.sightings(e, problem.Rays, fit.Pose, side))
	}
	// Both sides see the same noise in a short baseline, so their ratio holds even then.
	if unit := math.Exp(logBaseline[0] - logBaseline[1]); unit > 0 && !math.IsInf(unit, 0) {
		m.unit = unit
		m.centre = m.rotation.Apply(fit.T).Scale(-math.Exp(logBaseline[0]))
	}
	return m
}
