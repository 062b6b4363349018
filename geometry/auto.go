package geometry

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Auto is the most accurate estimator. Beyond the positions of the matches it
// uses their scores, the shapes of their frames, and the descriptors of all
// frames, as far as the sets have them. Each switch turns on one step.
type Auto struct {
	// MaxError is the Sampson distance, in pixels, that sets how closely the
	// model follows the matches. Zero chooses it from the photos' size.
	MaxError float64
	// KeepError is the distance up to which a match is an inlier. Zero means
	// 2.5 times MaxError.
	KeepError float64
	// MaxSamples bounds the effort spent on a hard pair.
	MaxSamples int
	// MinInliers is the fewest inliers that verify a pair.
	MinInliers int
	// Seed fixes the sampling.
	Seed uint64

	// Coherence uses only matches that their neighbours agree with, and gives
	// up at once on a pair that has too few.
	Coherence bool
	// RejectRepeats drops matches that join two copies of a repeated pattern.
	RejectRepeats bool
	// PROSAC samples the best matches first.
	PROSAC bool
	// SPRT stops scoring a model as soon as it is clearly bad.
	SPRT bool
	// PlaneTest looks off a dominant plane for the matches that fix the epipoles.
	PlaneTest bool
	// Refine minimises the Sampson error itself, not a linear stand-in.
	Refine bool
	// CameraPrior prefers geometries that ordinary cameras can make.
	CameraPrior bool
	// Distortion allows for lenses that bend lines. It needs Refine and CameraPrior.
	Distortion bool
	// UseFocal uses the focal lengths of the sets, where the matches agree with them.
	UseFocal bool
	// Guided searches for more matches near the epipolar lines.
	Guided bool
	// RejectWeak refuses pairs whose support could be chance or a look-alike.
	RejectWeak bool
	// RejectOverlays ignores watermarks and date stamps.
	RejectOverlays bool
}

// NewAuto returns the defaults.
func NewAuto() Auto {
	return Auto{
		MaxSamples: 4000, MinInliers: fewestInliers,
		Coherence: true, RejectRepeats: true, PROSAC: true, SPRT: true, PlaneTest: true, Refine: true,
		CameraPrior: true, Distortion: true, UseFocal: true, Guided: true, RejectWeak: true, RejectOverlays: true,
	}
}

const (
	// usualSide is the long side, in pixels, at which MaxError defaults to usualError.
	usualSide, usualError = 1500.0, 1.0
	keepFactor            = 2.5
	// fewestSeeds is the least support from which guided matching may start.
	fewestSeeds = 10
	// sameCorner is the distance, in pixels, within which two detections count as one.
	sameCorner = 4.0
	// clearScore is the worst score at which a match counts without agreeing neighbours.
	clearScore = 0.8
)

// estimation is one run of Auto.
type estimation struct {
	Auto
	*views
	// limit and keep are MaxError and KeepError as limits on errors.
	limit, keep float64
	sampler     *sampler
	beliefs     []belief
	// freeCost is the cost of a geometry that no belief explains.
	freeCost float64
	overlay  *overlay
	// contested says that the search found another geometry nearly as probable as its best.
	contested bool
}

func (o Auto) begin(a, b *feature.Set) *estimation {
	e := &estimation{Auto: o, views: newViews(a, b), sampler: newSampler(o.Seed)}
	if !(e.MaxError > 0) {
		// Detectors err by a fixed number of pixels, lenses by a share of the
		// photo. The square root lies between the two.
		e.MaxError = usualError * math.Sqrt(1/e.pixel/usualSide)
	}
	if !(e.KeepError > 0) {
		e.KeepError = keepFactor * e.MaxError
	}
	e.limit, e.keep = e.squared(e.MaxError), e.squared(e.KeepError)
	e.setBeliefs()
	return e
}

// Estimate implements [Estimator].
func (o Auto) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	e := o.begin(a, b)
	matches = e.usable(matches)
	sortByScore(matches)
	if e.RejectOverlays {
		e.overlay = e.findOverlay(matches, false)
	}
	result := e.estimate(slices.DeleteFunc(slices.Clone(matches), e.onOverlay))
	// A stamp of another size may have drowned a true overlap.
	if e.RejectOverlays && e.overlay == nil && len(result.Inliers) == 0 {
		if e.overlay = e.findOverlay(matches, true); e.overlay != nil {
			result = e.estimate(slices.DeleteFunc(matches, e.onOverlay))
		}
	}
	if result.Kind == None && e.overlay != nil {
		result.Kind = Watermark
	}
	return result
}

func (e *estimation) estimate(matches []feature.Match) Result {
	coherent, loners := matches, []feature.Match(nil)
	if e.Coherence {
		coherent, loners = e.byCoherence(matches)
	}
	if len(coherent) < fewestSeeds {
		return Result{}
	}
	trusted, looks := coherent, newLookAlikes(e.views, coherent)
	if e.RejectRepeats && looks != nil {
		trusted = e.withoutRepeats(looks, coherent)
	}
	// A lone match with a clear winner may be all there is of a near object.
	lone := slices.DeleteFunc(slices.Clone(loners), func(m feature.Match) bool { return float64(m.Score) > clearScore })
	pairs := e.weighted(slices.Concat(trusted, lone))
	best, ok := e.find(pairs[:len(trusted)], pairs[len(trusted):])
	seeds := e.inliers(best, trusted, e.keep)
	if !ok || len(seeds) < fewestSeeds {
		return Result{}
	}
	if e.Guided && looks != nil {
		seeds = append(seeds, e.inliers(best, loners, e.limit)...)
		trusted = slices.DeleteFunc(looks.grow(&best.Epipoles, seeds, guidedBand*e.keep), e.onOverlay)
	} else {
		trusted = slices.Concat(trusted, e.inliers(best, loners, e.limit))
	}
	best = e.finish(best, e.weighted(trusted))
	inliers := e.inliers(best, trusted, e.keep)
	if len(inliers) < max(e.MinInliers, fewestSeeds) || e.RejectWeak && e.weak(best, inliers, coherent) {
		return Result{}
	}
	if e.RejectOverlays && e.onlyStamp(inliers) {
		return Result{Kind: Watermark}
	}
	return e.label(best, inliers)
}

// inliers returns the matches whose errors under f are at most limit, one-to-one.
func (e *estimation) inliers(f fit, matches []feature.Match, limit float64) []feature.Match {
	const tolerableBending = 0.04
	errors := make(twoview.Errors, len(matches))
	pairs := e.pairs(matches)
	for i, p := range pairs {
		// One coefficient describes a lens only roughly, the more so where it bends most.
		bending := math.Abs(f.Bend[0])*(p.X1*p.X1+p.Y1*p.Y1) + math.Abs(f.Bend[1])*(p.X2*p.X2+p.Y2*p.Y2)
		errors[i] = float32(f.Error(&p) / (1 + bending*bending/(tolerableBending*tolerableBending)))
	}
	chosen := errors.Within(nil, limit)
	visible := f.visibility(pick(pairs, spaced(chosen, 63)))
	return e.oneToOne(matches, slices.DeleteFunc(chosen, func(i int) bool { return !visible(&pairs[i]) }), errors)
}

// sizePower says how a match's variance grows with the area of its frames.
const sizePower = 0.75

// weighted returns the pairs of the matches, with less weight on large frames,
// whose positions are less sure.
func (e *estimation) weighted(matches []feature.Match) []twoview.Pair {
	const mostWeight = 4
	pairs, areas := e.pairs(matches), make([]float64, len(matches))
	for i, m := range matches {
		areas[i] = math.Abs(e.shape(0, m.A).det()) + math.Abs(e.shape(1, m.B).det())
	}
	if len(pairs) == 0 {
		return pairs
	}
	usual := median(spaced(areas, 255))
	for i := range pairs {
		if weight := math.Pow(usual/areas[i], sizePower); weight > 0 {
			pairs[i].Weight = min(weight, mostWeight)
		}
	}
	return pairs
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
