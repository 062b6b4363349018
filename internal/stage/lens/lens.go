// Package lens tells from matches what kind of lens took some photos, and
// estimates a fisheye's parameters.
package lens

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Evidence is what some photos of one size, taken through one lens, show of it.
type Evidence struct {
	Width, Height int
	// Pairs holds the matches of a few pairs as x1, y1, x2, y2, the best first.
	// Up to about half may be wrong.
	Pairs [][][4]float64
	// MaxError is the distance, in pixels, up to which a match is an inlier.
	MaxError float64
	// Circle is the image circle, if the photos have a black surround.
	Circle Circle
	// Suspected says that the tags name a fisheye lens.
	Suspected bool
}

// mostPairs, with mostMatches of each, fix a lens as well as the mapper needs.
const mostPairs, mostMatches = 10, 160

const (
	// A lens is a fisheye if its projection is nearer to the equidistant than
	// fisheyeShape (1 is a pinhole, 1/4 stereographic), and it sees fisheyeView
	// radians or more from corner to corner. SIMPLE_RADIAL serves all others.
	fisheyeShape, fisheyeView = 0.5, 100 * math.Pi / 180
	// A lens must beat its rival by this much log posterior for each match, or by
	// hintedLead where tags or a black surround speak for it. Where the matches
	// cannot tell, the pinhole leads; five fisheyes of a rig, fitted as one, lead by 0.06.
	clearLead, hintedLead = 0.04, 0.02
	// The standard deviations of a wide lens's shape and of a pinhole's.
	shapeSpread, fixedShape = 0.3, 1e-4
)

// Identify returns the fisheye or the sphere that explains the matches clearly
// better than a perspective camera does, and false if there is none.
func Identify(e Evidence) (camera.Camera, bool) {
	f := newFitter(e)
	hinted := e.Suspected || e.Circle.Radius > 0
	if f.matches == 0 || !hinted && !mayBeSphere(e.Width, e.Height) && f.isClearlyOrdinary() {
		return camera.Camera{}, false
	}
	wide := f.fitWide()
	if mayBeSphere(e.Width, e.Height) {
		// The sphere has no parameter to bend to the matches, so a tie is its win.
		sphere := camera.New(camera.Equirectangular, e.Width, e.Height, 0)
		if support := f.support(sphere); support > wide.LogPosterior && support > f.fitPerspective(wide).LogPosterior+hintedLead*f.matches {
			return sphere, true
		}
	}
	p, lead := f.projection(wide.Lens), clearLead
	if hinted {
		lead = hintedLead
	}
	if p.shape > fisheyeShape || 2*p.angle(f.reach()) < fisheyeView || wide.LogPosterior < f.fitPerspective(wide).LogPosterior+lead*f.matches {
		return camera.Camera{}, false
	}
	return p.camera(camera.RadialFisheye, e.Width, e.Height, f.reach()), true
}

// Calibrate returns the camera of a fisheye model that fits the matches best.
// Without any, it returns a guess and false.
func Calibrate(e Evidence, model camera.Model) (camera.Camera, bool) {
	f := newFitter(e)
	lens := f.start(f.usualView(), 0).Lens
	if f.matches > 0 {
		lens = f.fitWide().Lens
	}
	return f.projection(lens).camera(model, e.Width, e.Height, f.reach()), f.matches > 0
}

func mayBeSphere(width, height int) bool { return max(width-2*height, 2*height-width) <= 2 }

// isClearlyOrdinary spares most photos the full fit. It starts from a fisheye on
// a few matches, and sees whether they lead well away from one or suit a pinhole better.
func (f *fitter) isClearlyOrdinary() bool {
	const pairs, matches, margin = 4, 80, 0.8
	few := *f
	few.Pairs = nil
	for _, pair := range f.Pairs[:min(pairs, len(f.Pairs))] {
		few.Pairs = append(few.Pairs, bearing.Spaced(pair, matches))
	}
	wide := few.fit(shapeSpread, few.start(f.usualView(), 0))
	p := f.projection(wide.Lens)
	return margin*p.shape > fisheyeShape || 2*p.angle(f.reach()) < margin*fisheyeView ||
		few.fit(fixedShape, few.start(70, 1)).LogPosterior > wide.LogPosterior
}

// fitter's lens parameters are the logarithm of the focal length, the shape,
// and the principal point's offset. Lengths are in long sides.
type fitter struct {
	Evidence
	side, matches float64
	// centre is where the principal point is expected.
	centre [2]float64
}

func newFitter(e Evidence) *fitter {
	f := &fitter{Evidence: e, side: float64(max(e.Width, e.Height)), centre: [2]float64{float64(e.Width-1) / 2, float64(e.Height-1) / 2}}
	if e.Circle.Radius > 0 {
		f.centre = [2]float64{e.Circle.X, e.Circle.Y}
	}
	f.Pairs = tellingPairs(e.Pairs, f.side)
	for _, pair := range f.Pairs {
		f.matches += float64(len(pair))
	}
	return f
}

// tellingPairs returns a sample of the pairs that have most matches and have
// moved furthest. What stays in place, such as an image circle's rim, fits any lens.
func tellingPairs(all [][][4]float64, side float64) (chosen [][][4]float64) {
	// Steps are in long sides. Beyond ampleStep, a pair tells no more.
	const fewestMatches, leastStep, ampleStep = 30, 0.005, 0.15
	step := func(m [4]float64) float64 { return math.Hypot(m[2]-m[0], m[3]-m[1]) / side }
	worth := func(pair [][4]float64) (sum float64) {
		for _, m := range pair {
			sum += min(step(m), ampleStep)
		}
		return sum
	}
	for _, pair := range all {
		moved := slices.DeleteFunc(slices.Clone(pair), func(m [4]float64) bool { return step(m) < leastStep })
		if len(moved) >= max(fewestMatches, len(pair)/2) {
			chosen = append(chosen, bearing.Spaced(moved, mostMatches))
		}
	}
	slices.SortStableFunc(chosen, func(p, q [][4]float64) int { return cmp.Compare(worth(q), worth(p)) })
	return chosen[:min(mostPairs, len(chosen))]
}

// reach is the distance, in pixels, from the centre to the furthest scenery.
func (f *fitter) reach() float64 {
	corner := math.Hypot(float64(f.Width), float64(f.Height)) / 2
	if f.Circle.Radius > 0 {
		return min(corner, f.Circle.Radius)
	}
	return corner
}

// usualView is a guess, in degrees, at the view across the reach.
func (f *fitter) usualView() float64 {
	if f.Circle.Radius > 0 {
		return 185
	}
	return 150
}

// start returns, without poses, a lens of some shape that sees so many degrees across the reach.
func (f *fitter) start(degrees, shape float64) bearing.Solution {
	radius := projection{focal: 1, shape: shape}.radius(degrees / 2 * math.Pi / 180)
	return bearing.Solution{Lens: []float64{math.Log(f.reach() / radius / f.side), shape, 0, 0}, Poses: make([]pose.Pose, len(f.Pairs))}
}

func (f *fitter) projection(lens []float64) projection {
	return projection{math.Exp(lens[0]) * f.side, lens[1], f.centre[0] + lens[2]*f.side, f.centre[1] + lens[3]*f.side}
}

func (f *fitter) through(ray func(x, y float64) bearing.Ray) [][]bearing.Correspondence {
	pairs := make([][]bearing.Correspondence, len(f.Pairs))
	for i, pair := range f.Pairs {
		pairs[i] = make([]bearing.Correspondence, len(pair))
		for j, m := range pair {
			pairs[i][j] = bearing.Correspondence{A: ray(m[0], m[1]), B: ray(m[2], m[3]), Weight: 1}
		}
	}
	return pairs
}

// search returns RANSAC for a lens that is off by some multiple of MaxError.
func (f *fitter) search(slack float64) bearing.Search {
	return bearing.Search{Limit: slack * slack * f.MaxError * f.MaxError, MinSamples: 15, MaxSamples: 60}
}

// support returns the log posterior of a camera that has nothing to adjust.
func (f *fitter) support(c camera.Camera) (sum float64) {
	for _, pair := range f.through(func(x, y float64) bearing.Ray { return bearing.Isotropic(c.Ray(x, y), 1/c.Focal()) }) {
		_, gain := f.search(1).Find(pair)
		sum += gain
	}
	return sum
}

func (f *fitter) fitWide() bearing.Solution {
	usual := f.usualView()
	return f.fit(shapeSpread, f.start(usual, 0), f.start(usual-40, 0), f.start(usual+40, 0))
}

// fitPerspective also starts from the best wide lens, so that the two do not
// differ by the luck of their searches.
func (f *fitter) fitPerspective(wide bearing.Solution) bearing.Solution {
	near := bearing.Solution{Poses: slices.Clone(wide.Poses), Lens: slices.Clone(wide.Lens)}
	near.Lens[1] = 1
	return f.fit(fixedShape, f.start(60, 1), f.start(110, 1), near)
}

// fit returns the best solution that any of the starts leads to.
func (f *fitter) fit(shapeSpread float64, starts ...bearing.Solution) bearing.Solution {
	const focalSpread, centreSpread = 0.5, 0.005
	problem := bearing.Problem{
		Pairs:    func(lens []float64) [][]bearing.Correspondence { return f.through(f.projection(lens).ray) },
		Expected: starts[0].Lens, Spreads: []float64{focalSpread, shapeSpread, centreSpread, centreSpread},
	}
	best := bearing.Solution{Lens: starts[0].Lens, LogPosterior: math.Inf(-1)}
	for _, s := range starts {
		// Poses that a wrong lens led astray are sought again once it is nearly right.
		for _, slack := range []float64{5, 1.5} {
			search := f.search(slack)
			for i, pair := range problem.Pairs(s.Lens) {
				if found, gain := search.Find(pair); gain > search.Loss().Gain(pair, s.Poses[i]) {
					s.Poses[i] = found
				} else if s.Poses[i] == (pose.Pose{}) {
					s.Poses[i] = pose.Pose{R: mat3.Identity(), T: mat3.Vector{1, 0, 0}}
				}
			}
			s = problem.Adjust(s, search.Loss(), 8)
		}
		if s = problem.Adjust(s, f.search(1).Loss(), 10); s.LogPosterior > best.LogPosterior {
			best = s
		}
	}
	return best
}
