package geometry

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/guided"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/grid"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// rayFitter finds the relative pose of a pair that has a fisheye or a sphere.
// The other photo may be a pinhole whose focal length is a guess.
type rayFitter struct {
	*estimation
	cameras [2]Calibration
	toRay   [2]func(x, y float64) bearing.Ray
	// rays holds those of the frames that were asked for.
	rays [2][]bearing.Ray
	// guessed is the side whose focal length is not known, or -1.
	guessed   int
	pose      pose.Pose
	essential mat3.Matrix
}

func (w WithCameras) newRayFitter(e *estimation) fitter { return w.rayFitter(e) }

func (w WithCameras) rayFitter(e *estimation) *rayFitter {
	f := &rayFitter{estimation: e, guessed: -1}
	for side, c := range [2]Calibration{w.A, w.B} {
		if set := e.Sets[side]; !c.known() {
			c = Calibration{Camera: camera.FromIntrinsics(set.Intrinsics, set.Width, set.Height)}
			if !c.known() {
				f.guessed, c.Camera = side, camera.New(camera.SimplePinhole, set.Width, set.Height, e.LongSide(side))
			}
		}
		f.rays[side] = make([]bearing.Ray, len(e.Sets[side].Frames))
		f.setCamera(side, c)
	}
	return f
}

func (f *rayFitter) setCamera(side int, c Calibration) {
	f.cameras[side], f.toRay[side] = c, c.rays()
	clear(f.rays[side])
}

// setFocal sets the guessed focal length, by its logarithm in long sides.
func (f *rayFitter) setFocal(logarithm float64) {
	f.setCamera(f.guessed, Calibration{Camera: f.cameras[f.guessed].Camera.WithFocal(math.Exp(logarithm) * f.LongSide(f.guessed))})
}

func (f *rayFitter) setPose(p pose.Pose) { f.pose, f.essential = p, p.Essential() }

func (f *rayFitter) ray(side int, index int32) bearing.Ray {
	ray := &f.rays[side][index]
	if ray.Direction == (mat3.Vector{}) {
		frame := &f.Sets[side].Frames[index]
		*ray = f.toRay[side](float64(frame.X), float64(frame.Y))
	}
	return *ray
}

func (f *rayFitter) correspondence(a, b int32) bearing.Correspondence {
	return bearing.Correspondence{A: f.ray(0, a), B: f.ray(1, b), Weight: 1}
}

// weighted returns a function, since the rays change with a guessed focal length.
func (f *rayFitter) weighted(matches []feature.Match) func() []bearing.Correspondence {
	weights := f.Weighted(matches)
	return func() []bearing.Correspondence {
		all := make([]bearing.Correspondence, len(matches))
		for i, m := range matches {
			all[i] = f.correspondence(m.A, m.B)
			all[i].Weight = weights[i].Weight
		}
		return all
	}
}

// inPixels converts a limit on errors.
func (f *rayFitter) inPixels(limit float64) float64 { return limit / f.Squared(1) }

func (f *rayFitter) search() bearing.Search {
	// A quarter of the samples finds five inliers as surely as all of them find seven.
	const minSamples, share = 60, 4
	return bearing.Search{Limit: f.inPixels(f.limit), MinSamples: minSamples, MaxSamples: max(1, f.MaxSamples/share), Seed: f.Seed}
}

func (f *rayFitter) find(trusted, _ []feature.Match) (margin float64, ok bool) {
	return math.Inf(1), f.findPose(f.weighted(trusted))
}

func (f *rayFitter) findPose(ranked func() []bearing.Correspondence) bool {
	search := f.search()
	if f.guessed < 0 {
		p, gain := search.Find(ranked())
		f.setPose(p)
		return gain > 0
	}
	// A focal length between two of these needs a wider limit.
	search.Limit, search.MaxSamples = 9*search.Limit, search.MaxSamples/2+1
	best := bearing.Solution{LogPosterior: math.Inf(-1)}
	for _, focal := range []float64{0.5, 0.75, 1.1, 1.7, 2.6} {
		f.setFocal(math.Log(focal))
		if p, gain := search.Find(ranked()); gain > 0 {
			s := f.adjust(ranked, bearing.Solution{Poses: []pose.Pose{p}, Lens: []float64{math.Log(focal)}}, search.Loss())
			if s = f.adjust(ranked, s, f.search().Loss()); s.LogPosterior > best.LogPosterior {
				best = s
			}
		}
	}
	if best.Poses != nil {
		f.setFocal(best.Lens[0])
		f.setPose(best.Poses[0])
	}
	return best.Poses != nil
}

// adjust refines a pose together with the guessed focal length.
func (f *rayFitter) adjust(all func() []bearing.Correspondence, s bearing.Solution, loss bearing.Loss) bearing.Solution {
	const focalSpread = 0.5
	return bearing.Problem{Expected: []float64{0}, Spreads: []float64{focalSpread}, Pairs: func(lens []float64) [][]bearing.Correspondence {
		f.setFocal(lens[0])
		return [][]bearing.Correspondence{all()}
	}}.Adjust(s, loss, 8)
}

func (f *rayFitter) finish(matches []feature.Match) {
	all, loss := f.weighted(matches), f.search().Loss()
	if f.guessed < 0 {
		p, _ := bearing.Refine(all(), f.pose, loss, 10)
		f.setPose(p)
		return
	}
	focal := math.Log(f.cameras[f.guessed].Camera.Focal() / f.LongSide(f.guessed))
	s := f.adjust(all, bearing.Solution{Poses: []pose.Pose{f.pose}, Lens: []float64{focal}}, loss)
	f.setFocal(s.Lens[0])
	f.setPose(s.Poses[0])
}

func (f *rayFitter) within(matches []feature.Match, limit float64) (chosen []int, errors twoview.Errors) {
	errors, limit = make(twoview.Errors, len(matches)), f.inPixels(limit)
	for i, m := range matches {
		c := f.correspondence(m.A, m.B)
		if errors[i] = float32(c.Error(&f.essential)); float64(errors[i]) <= limit && c.Visible(&f.pose) {
			chosen = append(chosen, i)
		}
	}
	return chosen, errors
}

func (f *rayFitter) agreeing(matches []feature.Match, limit float64) int {
	chosen, _ := f.within(matches, limit)
	return len(chosen)
}

func (f *rayFitter) fits(band float64) guided.Fits {
	band = f.inPixels(band)
	return func(a, b grid.Point) bool {
		c := f.correspondence(a.Index, b.Index)
		return c.Error(&f.essential) <= band
	}
}

// classify calls no pair planar: with known lenses a plane has an essential matrix too.
func (f *rayFitter) classify(inliers []feature.Match) Result {
	k1, k2 := f.cameras[0].matrix(), f.cameras[1].matrix()
	result := Result{Kind: Uncalibrated, F: Matrix(k2.Inverse().T().Mul(f.essential).Mul(k1.Inverse()).Unit()), Inliers: inliers}
	rotation := bearing.BestRotation(f.weighted(subset.Spaced(inliers, classifySample))())
	turned := func(limit float64) []feature.Match {
		return subset.Without(inliers, func(m feature.Match) bool {
			c := f.correspondence(m.A, m.B)
			return c.TransferError(&rotation) > f.inPixels(limit)
		})
	}
	if float64(len(turned(f.keep))) >= panoramicShare*float64(len(inliers)) {
		result.Kind, result.H, result.Inliers = Panoramic, Matrix(k2.Mul(rotation).Mul(k1.Inverse())), turned(4*f.keep)
	} else if f.guessed < 0 {
		result.Kind, result.E = Calibrated, Matrix(f.essential.Unit())
	}
	return result
}

func (w WithCameras) rematchOnRays(a, b *feature.Set, coarse [][4]float64) Result {
	e := w.auto().begin(a, b, roughness*roughness)
	f, index := w.rayFitter(e), guided.NewIndex(e.Views, nil)
	found := f.findPose(func() []bearing.Correspondence {
		all := make([]bearing.Correspondence, len(coarse))
		for i, c := range coarse {
			all[i] = bearing.Correspondence{A: f.toRay[0](c[0], c[1]), B: f.toRay[1](c[2], c[3]), Weight: 1}
		}
		return all
	})
	if !found || index == nil {
		return Result{}
	}
	return w.Estimate(a, b, index.FollowAnchors(f.fits(anchorBand*e.limit), e.anchors(coarse), anchorBand*e.limit))
}
