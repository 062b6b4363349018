package scene

import (
	"context"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/scene/internal/relpose"
)

const (
	// A still match moves by under this share of each side. The room behind a
	// turntable shifts by an eighth when the camera is held in the hand.
	stillShift = 0.2
	// fewestStill matches make a layer; a date stamp has a few dozen.
	fewestStill = 12
	// layerError is the distance, in units of the keypoints' noise, within which a match fits.
	layerError = 3.0
)

// clearMatches returns the better half of a pair's tentative matches, and any that passed a strict ratio test.
func (s *Scene) clearMatches(pair int) ([]feature.Match, error) {
	const strictRatio = 0.85
	matches, err := s.Matches(pair)
	n := len(matches)
	for n > len(matches)/4 && matches[n-1].Score > strictRatio {
		n--
	}
	return matches[:n], err
}

// stillMatches returns the matches that keep about their place and fit one
// homography, or nil. It starts from those that move least, since a wall of the
// scene may have more.
func stillMatches(matches []feature.Match, frames [2][]feature.Frame, cameras [2]*Camera) []feature.Match {
	across, down := float32(cameras[0].Width)/float32(cameras[1].Width), float32(cameras[0].Height)/float32(cameras[1].Height)
	within := func(shift float32) (near []feature.Match) {
		for _, m := range matches {
			a, b := &frames[0][m.A], &frames[1][m.B]
			if x, y := (across*b.X-a.X)/float32(cameras[0].Width), (down*b.Y-a.Y)/float32(cameras[0].Height); max(x, -x, y, -y) < shift {
				near = append(near, m)
			}
		}
		return near
	}
	candidates := within(stillShift)
	for _, shift := range [...]float32{stillShift / 50, stillShift / 5, stillShift} {
		if layer := onHomography(within(shift), candidates, frames, cameras); layer != nil {
			return layer
		}
	}
	return nil
}

// onHomography returns the candidates that fit the dominant homography of the seeds, or nil.
func onHomography(seeds, candidates []feature.Match, frames [2][]feature.Frame, cameras [2]*Camera) []feature.Match {
	const sampled, draws = 64, 32
	if len(seeds) < fewestStill {
		return nil
	}
	var sets [2]feature.Set
	sample := make([]feature.Match, min(sampled, len(seeds)))
	for i := range sample {
		m := seeds[i*len(seeds)/len(sample)]
		sample[i] = feature.Match{A: int32(i), B: int32(i)}
		sets[0].Frames, sets[1].Frames = append(sets[0].Frames, frames[0][m.A]), append(sets[1].Frames, frames[1][m.B])
	}
	for side, c := range cameras {
		sets[side].Width, sets[side].Height = c.Width, c.Height
	}
	limit := layerError * relpose.Noise(cameras[1].Camera)
	h := geometry.Homography{MaxError: limit / 2, Confidence: 0.99, MaxSamples: draws, MinInliers: fewestStill}.Estimate(&sets[0], &sets[1], sample).H
	near := slices.DeleteFunc(slices.Clone(candidates), func(m feature.Match) bool {
		a, b := &frames[0][m.A], &frames[1][m.B]
		p := mat3.Matrix(h).Apply(mat3.Vector{float64(a.X), float64(a.Y), 1})
		x, y := p[0]/p[2]-float64(b.X), p[1]/p[2]-float64(b.Y)
		return !(x*x+y*y < limit*limit)
	})
	if len(near) < fewestStill {
		return nil
	}
	return near
}

// layerVote is what one pair says of a still layer and the rest of its photos.
type layerVote int

const (
	abstains layerVote = iota
	// looksFar is agreement by a layer that moves much less than the rest. Over a
	// short baseline, a vehicle's body passes for distant scenery.
	looksFar
	agrees
	contradicts
)

// pollLayer finds out whether one geometry holds both what lies in the regions and what lies beside them.
func pollLayer(ctx context.Context, s *Scene, pair int, regions [2]Region) (layerVote, error) {
	// A geometry holds some matches if this share of them fit it.
	const most = 0.75
	// The geometry of a few matches beside a façade is too loose to contradict it.
	const fewestOutside = 4 * fewestStill
	matches, err := s.clearMatches(pair)
	if err != nil {
		return abstains, err
	}
	frames, err := s.keypointsOf(s.Pairs[pair])
	if err != nil {
		return abstains, err
	}
	cameras := s.camerasOf(s.Pairs[pair])
	var inside, outside []feature.Match
	for _, m := range matches {
		a, b := &frames[0][m.A], &frames[1][m.B]
		if regions[0].has(cameras[0].cell(a.X, a.Y)) || regions[1].has(cameras[1].cell(b.X, b.Y)) {
			inside = append(inside, m)
		} else {
			outside = append(outside, m)
		}
	}
	if len(inside) < fewestStill || len(outside) < fewestOutside {
		return abstains, nil
	}
	layer := stillMatches(inside, frames, cameras)
	countFitting := func(r *geometry.Result, matches []feature.Match, limit float64) int {
		return sampleOf(r, matches, frames, cameras).Problem(cameras[0].Camera, cameras[1].Camera).Fitting(limit)
	}
	fitting := func(r *geometry.Result, matches []feature.Match) int {
		return countFitting(r, matches, layerError*2/3)
	}
	holds := func(r *geometry.Result, matches []feature.Match) bool {
		return len(r.Inliers) > 0 && float64(fitting(r, matches)) >= most*float64(len(matches))
	}
	agreement := agrees
	if layer != nil && 4*medianShift(layer, frames) < medianShift(outside, frames) {
		agreement = looksFar
	}
	whole, err := s.Geometry(pair)
	if err != nil || agreement == agrees && holds(&whole, inside) && holds(&whole, outside) {
		return agreement, err
	}
	rest, err := s.Verify(ctx, pair, regions)
	if err != nil || len(rest.Inliers) == 0 || confidenceOf(&rest) < geometry.Confident {
		return abstains, err
	}
	// The rest alone may fix the geometry too loosely to hold the regions.
	const tight, nearlyAll = 0.75, 0.95 // in units of the noise; a share
	closely := func(r *geometry.Result) float64 {
		return float64(countFitting(r, rest.Inliers, tight))
	}
	if closely(&whole) >= nearlyAll*closely(&rest) && fitting(&whole, inside) > fitting(&rest, inside) {
		rest = whole
	}
	switch moving, still := fitting(&rest, inside), len(layer)-fitting(&rest, layer); {
	case still >= fewestStill && still > moving:
		return contradicts, nil
	case moving >= fewestStill:
		return agreement, nil
	}
	return abstains, nil
}

func medianShift(matches []feature.Match, frames [2][]feature.Frame) float64 {
	shifts := make([]float64, len(matches))
	for i, m := range matches {
		shifts[i] = math.Hypot(float64(frames[0][m.A].X-frames[1][m.B].X), float64(frames[0][m.A].Y-frames[1][m.B].Y))
	}
	slices.Sort(shifts)
	return shifts[len(shifts)/2]
}
