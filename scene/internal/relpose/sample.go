// Package relpose fits the relative pose of two cameras, and if asked their
// focal lengths, to a few inliers of a verified pair. It works on rays, so any
// lens will do.
package relpose

import (
	"math"
	"math/rand/v2"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Sample stands for a verified pair.
type Sample struct {
	// Pixels holds x1, y1, x2, y2 of some inliers, spread over the overlap.
	Pixels [][4]float32
	// F is in pixels. E is on rays, and is read if a camera is not perspective.
	F, E mat3.Matrix
}

// Problem is a sample as two cameras see it.
type Problem struct {
	// Rays are scaled so that a keypoint's usual error moves them by one.
	Rays []pose.Rays
	// onSphere is 0 for a perspective camera, whose errors lie in its image
	// plane, and 1 for any other.
	onSphere [2]float64
	// Essential is the sample's own geometry under these cameras.
	Essential mat3.Matrix
}

// Noise returns a keypoint's usual error in pixels. Large photos are reduced for
// detection, so there it grows with the size.
func Noise(c camera.Camera) float64 {
	const usualSide = 1500 // pixels, at which the error is one
	size := float64(max(c.Width, c.Height)) / usualSide
	return max(size, math.Sqrt(size))
}

// Problem lifts the sample to rays.
func (s *Sample) Problem(a, b camera.Camera) *Problem {
	p := &Problem{Rays: make([]pose.Rays, len(s.Pixels)), Essential: s.E}
	for side, c := range [2]*camera.Camera{&a, &b} {
		length, perspective := c.Focal()/Noise(*c), c.Model.IsPerspective()
		if !perspective {
			p.onSphere[side] = 1
		}
		for i, pixel := range s.Pixels {
			ray := mat3.Vector(c.Ray(float64(pixel[2*side]), float64(pixel[2*side+1])))
			if perspective {
				ray = ray.Scale(1 / ray[2])
			}
			p.Rays[i][side] = ray.Scale(length)
		}
	}
	if p.onSphere == [2]float64{} || s.E == (mat3.Matrix{}) {
		p.Essential = Calibration(b).T().Mul(s.F).Mul(Calibration(a))
	}
	return p
}

// Calibration returns the matrix K of the pinhole nearest to a camera.
func Calibration(c camera.Camera) mat3.Matrix {
	k := c.Intrinsics()
	return pose.Calibration(k.Focal, k.Focal, k.CX, k.CY)
}

// Fit is a relative pose, with a translation of length one.
type Fit struct {
	pose.Pose
	// Zoom holds the logarithms of the factors on the two focal lengths.
	Zoom [2]float64
	// Cost is the mean robust loss of the rays: about 0.2 for a good fit.
	Cost float64
}

// Solve returns the best pose near the sample's own geometry.
func (p *Problem) Solve(focals Focals) Fit {
	best := Fit{Zoom: focals.start(p.Essential)}
	best.Pose, _ = pose.FromEssential(zoomed(p.Essential, best.Zoom), p.zoomedRays(best.Zoom))
	best = p.Refine(best, focals)
	// Above this mean loss, the start may have led to the wrong minimum.
	const suspect = 0.45
	if best.Cost > suspect {
		if other := p.Refine(p.search(best), focals); other.Cost < best.Cost {
			best = other
		}
	}
	// A flat scene allows a second pose, and the pair's geometry may have chosen either.
	if other, ok := p.planarTwin(best); ok {
		if other = p.Refine(other, focals); other.Cost < best.Cost {
			best = other
		}
	}
	return best
}

// search returns the best of some five-point solutions, under the zooms of a fit.
// The rays are inliers, so a few samples do.
func (p *Problem) search(from Fit) Fit {
	const draws = 8
	rays, random := p.zoomedRays(from.Zoom), rand.New(rand.NewPCG(0, 0))
	best, least := from, math.Inf(1)
	var solutions []mat3.Matrix
	for range draws {
		var sample []bearing.Correspondence
		var chosen []pose.Rays
		for _, i := range random.Perm(len(rays))[:min(5, len(rays))] {
			chosen = append(chosen, rays[i])
			sample = append(sample, bearing.Correspondence{A: bearing.Isotropic(rays[i][0].Unit(), 1), B: bearing.Isotropic(rays[i][1].Unit(), 1), Weight: 1})
		}
		if len(sample) < 5 {
			break
		}
		solutions = bearing.FivePoint(solutions[:0], sample)
		for _, e := range solutions {
			f := Fit{Zoom: from.Zoom}
			var inFront int
			if f.Pose, inFront = pose.FromEssential(e, chosen); inFront < len(chosen)-1 {
				continue
			}
			if cost := p.cost(f); cost < least {
				best, least = f, cost
			}
		}
	}
	return best
}

// planarTwin returns the other pose that has the same homography on the plane
// nearest to the points (Maybank, 1993), if they lie near enough to it.
func (p *Problem) planarTwin(f Fit) (Fit, bool) {
	rays := p.zoomedRays(f.Zoom)
	var moments mat3.Matrix
	var sum mat3.Vector
	for _, r := range rays {
		if inverseDepth, weight := InverseDepth(f.Pose, r); weight > 0 {
			a := r[0].Unit()
			moments, sum = moments.Add(a.Outer(a).Scale(weight)), sum.Add(a.Scale(weight*inverseDepth))
		}
	}
	plane := moments.Inverse().Apply(sum)
	h := f.R.Add(f.T.Outer(plane))
	normal := f.R.T().Apply(f.T).Add(plane.Scale(0.5)).Unit()
	first := normal.Perpendicular()
	second := normal.Cross(first)
	x, y := h.Apply(first), h.Apply(second)
	rotation := mat3.FromRows(x, y, x.Cross(y)).T().Mul(mat3.FromRows(first, second, normal))
	twin := Fit{Zoom: f.Zoom}
	twin.Pose, _ = pose.FromEssential(h.Add(rotation.Scale(-1)).Apply(normal).Skew().Mul(rotation), rays)
	const worthRefining = 1.5 // mean loss: errors of twice the noise
	return twin, p.cost(twin) < worthRefining
}

// InverseDepth triangulates a point. It returns one over its distance from the
// first camera, in baselines, and a weight that vanishes at the epipole.
func InverseDepth(p pose.Pose, r pose.Rays) (inverseDepth, weight float64) {
	b := r[1].Unit()
	across := b.Cross(p.T)
	if weight = across.Dot(across); weight < 1e-12 {
		return 0, 0
	}
	return p.R.Apply(r[0].Unit()).Cross(b).Dot(across) / weight, weight
}

func (p *Problem) zoomedRays(zoom [2]float64) []pose.Rays {
	if zoom == [2]float64{} {
		return p.Rays
	}
	a, b := math.Exp(zoom[0]), math.Exp(zoom[1])
	rays := make([]pose.Rays, len(p.Rays))
	for i, r := range p.Rays {
		r[0][2], r[1][2] = a*r[0][2], b*r[1][2]
		rays[i] = r
	}
	return rays
}

// zoomed gives an essential matrix for other focal lengths. With the zooms negated it leads back.
func zoomed(e mat3.Matrix, zoom [2]float64) mat3.Matrix {
	if zoom == [2]float64{} {
		return e
	}
	a, b := math.Exp(-zoom[0]), math.Exp(-zoom[1])
	e[2], e[5], e[6], e[7], e[8] = a*e[2], a*e[5], b*e[6], b*e[7], a*b*e[8]
	return e
}
