// Package selfcal finds from verified pairs which photos share a camera, and the
// focal lengths of the cameras.
package selfcal

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

// Pair is a trusted pair of photos.
type Pair struct {
	A, B int32
	*relpose.Sample
}

// Camera is a camera and what is known of its focal length.
type Camera struct {
	camera.Camera
	// Spread is the standard deviation of the logarithm of the focal length.
	// Zero holds the camera as it is.
	Spread float64
}

// Spreads of focal lengths before any match is seen.
const (
	// Unknown covers lenses from 14 to 100 mm on 35 mm film at two deviations.
	Unknown = 0.5
	// Tagged allows for EXIF's rounding and for focus breathing.
	Tagged = 0.03
)

// pairError is the least error of what one pair says of a focal length, as a
// logarithm: it stands for distortion and principal points, which no fit here moves.
const pairError = 0.03

// Estimate moves each camera's focal length to where the pairs and its spread
// put it, and narrows the spread. cameraOf indexes cameras for each photo.
func Estimate(ctx context.Context, threads int, cameras []Camera, cameraOf []int, pairs []Pair) error {
	stated := make([]Camera, len(cameras))
	copy(stated, cameras)
	// The first round starts each pair by itself; later ones linearise near the set's answer.
	for _, reach := range []float64{Unknown, 0.15, 0.1} {
		terms, err := each(ctx, threads, pairs, func(p Pair) term {
			return newTerm(p, cameraOf[p.A], cameraOf[p.B], cameras, stated, reach)
		})
		if err != nil {
			return err
		}
		zoom, information := solve(stated, terms)
		for i, c := range stated {
			if c.Spread > 0 {
				cameras[i] = Camera{c.WithFocal(c.Focal() * math.Exp(zoom[i])), 1 / math.Sqrt(information[i])}
			}
		}
	}
	return nil
}

// DoubtCentres widens the spreads by how far the focal lengths move with the
// principal points. All pairs of a camera share that error, so no number of them
// lessens it; it is large where the optical axes meet, as around an object.
func DoubtCentres(ctx context.Context, threads int, cameras []Camera, cameraOf []int, pairs []Pair) error {
	const offCentre, enough = 0.01, 24 // long sides; pairs of one camera
	var own []Pair
	count := make([]int, len(cameras))
	for _, p := range pairs {
		if i := cameraOf[p.A]; i == cameraOf[p.B] && cameras[i].Spread > 0 && count[i] < enough {
			own, count[i] = append(own, p), count[i]+1
		}
	}
	var zooms [3][]float64
	for k, by := range [3][2]float64{{0, 0}, {offCentre, 0}, {0, offCentre}} {
		shifted := make([]Camera, len(cameras))
		for i, c := range cameras {
			side := float64(max(c.Width, c.Height))
			shifted[i] = Camera{c.Shifted(by[0]*side, by[1]*side), Unknown}
		}
		terms, err := each(ctx, threads, own, func(p Pair) term { return newTerm(p, cameraOf[p.A], cameraOf[p.B], shifted, shifted, 0.15) })
		if err != nil {
			return err
		}
		zooms[k], _ = solve(shifted, terms)
	}
	for i := range cameras {
		if count[i] > 0 {
			cameras[i].Spread = min(Unknown, math.Hypot(cameras[i].Spread, math.Hypot(zooms[1][i]-zooms[0][i], zooms[2][i]-zooms[0][i])))
		}
	}
	return nil
}

// term is a pair's evidence on the logarithms of the factors on two stated focal lengths.
type term struct {
	cameras     [2]int
	information [4]float64
	mean        [2]float64
	// own is where the pair's fit put them.
	own [2]float64
}

func newTerm(p Pair, a, b int, cameras, stated []Camera, reach float64) term {
	t := term{cameras: [2]int{a, b}}
	focals := relpose.Focals{Tied: a == b}
	for side, i := range t.cameras {
		focals.Spread[side] = min(reach, stated[i].Spread)
	}
	if focals.Spread == [2]float64{} {
		return t
	}
	problem := p.Problem(cameras[a].Camera, cameras[b].Camera)
	fit := problem.Solve(focals)
	evidence := problem.FocalEvidence(fit)
	// The loss takes the noise for one; a pair's own residuals say what it is.
	variance := max(fit.Cost, 0.05)
	h, shift := evidence.Information, evidence.Shift
	for i := range h {
		h[i] /= variance
	}
	// A faint pull towards the fit settles the directions of which the pair says nothing.
	const faint = 1e-3
	h[0], h[3] = h[0]+faint, h[3]+faint
	covariance := inverse(h)
	for side := range 2 {
		shift[side] = shift[side]/variance + faint*fit.Zoom[side]
	}
	for side, i := range t.cameras {
		offset := math.Log(cameras[i].Focal() / stated[i].Focal())
		t.own[side] = offset + fit.Zoom[side]
		t.mean[side] = offset + covariance[2*side]*shift[0] + covariance[2*side+1]*shift[1]
	}
	// Two photos' focal lengths err together: their ratio is far surer than either.
	const common, apart = pairError * pairError, pairError * pairError / 9
	t.information = inverse([4]float64{covariance[0] + common + apart, covariance[1] + common, covariance[2] + common, covariance[3] + common + apart})
	if !(t.information[0] > 0 && t.information[3] > 0) || math.IsNaN(t.mean[0]+t.mean[1]) {
		return term{cameras: t.cameras}
	}
	return t
}

func inverse(m [4]float64) [4]float64 {
	s := 1 / (m[0]*m[3] - m[1]*m[2])
	return [4]float64{s * m[3], -s * m[1], -s * m[2], s * m[0]}
}

// solve combines the terms by iteratively reweighted Gauss-Seidel sweeps, from
// the median of each camera's pairs.
func solve(stated []Camera, terms []term) (zoom, information []float64) {
	const sweeps, outlier, mostZoom = 60, 3.0, 2.5 // deviations; a logarithm
	type end struct{ term, side int }
	ends := make([][]end, len(stated))
	for k, t := range terms {
		for side, i := range t.cameras {
			if t.information != [4]float64{} {
				ends[i] = append(ends[i], end{k, side})
			}
		}
	}
	zoom, information = make([]float64, len(stated)), make([]float64, len(stated))
	for i, c := range stated {
		own := make([]float64, len(ends[i]))
		for k, e := range ends[i] {
			own[k] = terms[e.term].own[e.side]
		}
		if c.Spread > 0 && len(own) > 0 {
			zoom[i] = median(own)
		}
	}
	for range sweeps {
		for i, c := range stated {
			if c.Spread == 0 {
				continue
			}
			curvature := 1 / (c.Spread * c.Spread)
			slope := curvature * zoom[i]
			for _, e := range ends[i] {
				t := &terms[e.term]
				a, b := zoom[t.cameras[0]]-t.mean[0], zoom[t.cameras[1]]-t.mean[1]
				pull := [2]float64{t.information[0]*a + t.information[1]*b, t.information[2]*a + t.information[3]*b}
				weight := 1 / (1 + (a*pull[0]+b*pull[1])/(outlier*outlier))
				slope += weight * pull[e.side]
				curvature += weight * t.information[3*e.side]
				if t.cameras[0] == t.cameras[1] {
					curvature += weight * t.information[1]
				}
			}
			zoom[i] = max(-mostZoom, min(mostZoom, zoom[i]-slope/curvature))
		}
	}
	// A camera's own certainty cannot lean on that of its partners.
	for i, c := range stated {
		information[i] = 1 / max(c.Spread*c.Spread, 1e-12)
		for _, e := range ends[i] {
			t := &terms[e.term]
			h, other := t.information, stated[t.cameras[1-e.side]].Spread
			if t.cameras[0] == t.cameras[1] {
				information[i] += h[3*e.side] + h[1]
			} else {
				information[i] += h[3*e.side] - h[1]*h[1]/(h[3*(1-e.side)]+1/max(other*other, 1e-12))
			}
		}
	}
	return zoom, information
}
