package geometry

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/epipolar"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/filter"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/guided"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/pair"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/ransac"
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
	// CameraPrior prefers geometries that fit priors on focal lengths and principal points.
	CameraPrior bool
	// Distortion estimates radial distortion. It needs Refine and CameraPrior.
	Distortion bool
	// UseFocal uses the focal lengths of the sets, where the matches agree with them.
	UseFocal bool
	// Guided searches for more matches near the epipolar lines.
	Guided bool
	// RejectWeak refuses pairs whose confidence is under [Confident].
	RejectWeak bool
	// RejectOverlays ignores watermarks and date stamps.
	RejectOverlays bool
}

// NewAuto returns the defaults.
func NewAuto() Auto {
	return Auto{
		MaxSamples: 4000, MinInliers: mapperMinInliers,
		Coherence: true, RejectRepeats: true, PROSAC: true, SPRT: true, PlaneTest: true, Refine: true,
		CameraPrior: true, Distortion: true, UseFocal: true, Guided: true, RejectWeak: true, RejectOverlays: true,
	}
}

// These were chosen by stereo mAA on the five evaluation scenes: see docs/reference/geometry.md.
const (
	// usualSide is the long side, in pixels, at which MaxError defaults to usualError pixels.
	usualSide, usualError = 1500.0, 1.0
	// keepFactor is the default ratio of KeepError to MaxError.
	keepFactor = 2.5
	// guidedBand is the multiple of KeepError's square within which guided matching searches.
	guidedBand = 2.0
	// clearScore is the worst ratio at which a match counts by itself.
	clearScore = 0.8
)

// estimation is one run of Auto.
type estimation struct {
	Auto
	*pair.Views
	// limit and keep are MaxError and KeepError as limits on squared errors.
	limit, keep float64
	sampler     *ransac.Sampler
	epipolar    *epipolar.Estimator
	fitter      fitter
}

// begin raises the limit to minLimit.
func (o Auto) begin(a, b *feature.Set, minLimit float64) *estimation {
	e := &estimation{Auto: o, Views: pair.New(a, b), sampler: ransac.NewSampler(o.Seed)}
	if !(e.MaxError > 0) {
		// Detectors err by a fixed number of pixels, lenses by a share of the
		// photo. The square root lies between the two.
		e.MaxError = usualError * math.Sqrt(1/e.Pixel/usualSide)
	}
	if !(e.KeepError > 0) {
		e.KeepError = keepFactor * e.MaxError
	}
	e.limit, e.keep = max(e.Squared(e.MaxError), minLimit), e.Squared(e.KeepError)
	e.epipolar = epipolar.New(epipolar.Options{
		MaxSamples: o.MaxSamples, PROSAC: o.PROSAC, SPRT: o.SPRT, PlaneTest: o.PlaneTest,
		Refine: o.Refine, CameraPrior: o.CameraPrior, Distortion: o.Distortion, UseFocal: o.UseFocal,
	}, e.Views, e.limit, e.sampler)
	return e
}

// Estimate implements [Estimator].
func (o Auto) Estimate(a, b *feature.Set, matches []feature.Match) Result {
	return o.estimateWith(a, b, matches, newPixelFitter)
}

func (o Auto) estimateWith(a, b *feature.Set, matches []feature.Match, newFitter func(*estimation) fitter) Result {
	e := o.begin(a, b, 0)
	e.fitter = newFitter(e)
	matches = e.Usable(matches)
	slices.SortStableFunc(matches, func(m, n feature.Match) int { return cmp.Compare(m.Score, n.Score) })
	var stamp *filter.Overlay
	if e.RejectOverlays {
		stamp = filter.FindOverlay(a, b, matches)
	}
	result := e.estimate(matches, stamp)
	if e.RejectOverlays && filter.OnlyStamp(a, b, result.Inliers) {
		return Result{Kind: Watermark}
	}
	if result.Kind == None && stamp != nil {
		result.Kind = Watermark
	}
	return result
}

// estimate takes matches that are sorted by score, and ignores those on the stamp, if any.
func (e *estimation) estimate(matches []feature.Match, stamp *filter.Overlay) Result {
	coherent, isolated := stamp.Remove(matches), []feature.Match(nil)
	if e.Coherence {
		coherent, isolated = filter.Coherent(e.Views, coherent)
	}
	if len(coherent) < epipolar.MinInliers {
		return Result{}
	}
	trusted, index := coherent, guided.NewIndex(e.Views, coherent)
	if e.RejectRepeats && index != nil {
		trusted = filter.Repeats{Views: e.Views, Index: index, Limit: e.limit, Sampler: e.sampler}.Remove(coherent)
	}
	// An isolated match with a clear winner may be all there is of a near object.
	doubtful := clearOnly(isolated)
	margin, ok := e.fitter.find(trusted, doubtful)
	seeds := e.inliers(trusted, e.keep)
	if !ok || len(seeds) < epipolar.MinInliers {
		return Result{}
	}
	if e.Guided && index != nil {
		seeds = append(seeds, e.inliers(isolated, e.limit)...)
		trusted = stamp.Remove(index.Grow(e.fitter.fits(guidedBand*e.keep), seeds))
	} else {
		trusted = slices.Concat(trusted, e.inliers(isolated, e.limit))
	}
	e.fitter.finish(trusted)
	inliers := e.inliers(trusted, e.keep)
	evidence := e.evidence(margin, coherent, inliers)
	if len(inliers) < max(e.MinInliers, epipolar.MinInliers) || e.RejectWeak && evidence.confidence() < Confident {
		return Result{}
	}
	result := e.fitter.classify(inliers)
	result.Confidence, result.Evidence = evidence.confidence(), evidence
	return result
}

// inliers returns the matches whose errors are at most limit, one-to-one.
func (e *estimation) inliers(matches []feature.Match, limit float64) []feature.Match {
	chosen, errors := e.fitter.within(matches, limit)
	return e.OneToOne(matches, chosen, errors)
}
