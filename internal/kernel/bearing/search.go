package bearing

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

const sampleSize = 5

// FivePoint appends to dst the essential matrices that fit five correspondences.
func FivePoint(dst []mat3.Matrix, sample []Correspondence) []mat3.Matrix {
	// The epipolar constraint holds for any multiple of a ray, also a negative one.
	var points [sampleSize]twoview.Correspondence
	for i := range points {
		a, b := sample[i].A.Direction, sample[i].B.Direction
		if min(math.Abs(a[2]), math.Abs(b[2])) < 1e-6 {
			return dst
		}
		points[i] = twoview.Correspondence{X1: a[0] / a[2], Y1: a[1] / a[2], X2: b[0] / b[2], Y2: b[1] / b[2]}
	}
	return twoview.FivePoint(dst, points[:])
}

// Search is RANSAC with local optimisation for the pose of two calibrated cameras.
type Search struct {
	// Limit is the largest error of an inlier, in squared pixels.
	Limit float64
	// It draws MinSamples, and then until it is confident or reaches MaxSamples.
	MinSamples, MaxSamples int
	Seed                   uint64
}

// Loss returns the loss by which poses are compared.
func (s Search) Loss() Loss { return Loss{Scale: 0.3 * s.Limit, Cutoff: 4 * s.Limit} }

// Find returns the pose with the most gain, which is 0 if there is none. The
// first correspondences are drawn first, so the best should lead.
func (s Search) Find(ranked []Correspondence) (best pose.Pose, gain float64) {
	const (
		confidence = 0.9999
		// mostScored correspondences rank poses as all of them would.
		mostScored = 400
		// After this many samples all correspondences are drawn alike.
		progressiveSamples = 100
		// A sample is optimised if it scores this share of the best sample so far.
		nearRecord, mostNearRecord = 0.85, 10
	)
	if len(ranked) < sampleSize {
		return best, 0
	}
	random := rand.New(rand.NewPCG(s.Seed, 0))
	scored, loss := Spaced(ranked, mostScored), s.Loss()
	wide := Loss{Scale: 4 * loss.Scale, Cutoff: 4 * loss.Cutoff}
	var solutions []mat3.Matrix
	var record float64
	optimised := 0
	for drawn, needed := 1, s.MaxSamples; drawn <= needed; drawn++ {
		prefix := min(len(ranked), 4*sampleSize+drawn*len(ranked)/progressiveSamples)
		sample := draw(random, ranked[:prefix])
		solutions = FivePoint(solutions[:0], sample[:])
		for _, e := range solutions {
			bar := record
			if optimised < mostNearRecord {
				bar *= nearRecord
			}
			if score(scored, &e, nil, loss.Cutoff, bar) <= bar {
				continue
			}
			p, _ := pose.FromEssential(e, Directions(sample[:]))
			support := score(scored, &e, &p, loss.Cutoff, bar)
			if support <= bar {
				continue
			}
			record = max(record, support)
			optimised++
			p, _ = Refine(scored, p, wide, 3)
			if p, g := Refine(scored, p, loss, 4); g > gain {
				best, gain = p, g
				clean := math.Pow(float64(len(Inliers(nil, scored, p, s.Limit)))/float64(len(scored)), sampleSize)
				needed = int(min(float64(s.MaxSamples), float64(s.MinSamples)+math.Log(1-confidence)/math.Log1p(-max(clean, 1e-12))))
			}
		}
	}
	return best, gain
}

// score is that of MSAC, over the correspondences that are visible under p, or
// over all without one. It gives up once it is far short of reaching bar.
func score(all []Correspondence, e *mat3.Matrix, p *pose.Pose, reach, bar float64) (sum float64) {
	const block = 32
	for i := range all {
		if err := all[i].Error(e); err < reach && (p == nil || all[i].Visible(p)) {
			sum += 1 - err/reach
		}
		if i%block == block-1 {
			if due := bar * float64(i) / float64(len(all)); sum < due-3*math.Sqrt(due) {
				return 0
			}
		}
	}
	return sum
}

func draw(random *rand.Rand, from []Correspondence) (sample [sampleSize]Correspondence) {
	var drawn [sampleSize]int
	for i := 0; i < sampleSize; {
		if next := random.IntN(len(from)); !slices.Contains(drawn[:i], next) {
			drawn[i], sample[i] = next, from[next]
			i++
		}
	}
	return sample
}

// Spaced returns at most n items, evenly spread.
func Spaced[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	some := make([]T, n)
	for i := range some {
		some[i] = items[i*len(items)/n]
	}
	return some
}

// BestRotation returns the pure rotation that suits most of the correspondences.
func BestRotation(all []Correspondence) mat3.Matrix {
	rotation := pose.BestRotation(Directions(all))
	nearest := slices.Clone(all)
	for range 3 {
		slices.SortStableFunc(nearest, func(c, d Correspondence) int {
			return cmp.Compare(c.TransferError(&rotation), d.TransferError(&rotation))
		})
		rotation = pose.BestRotation(Directions(nearest[:(3*len(nearest)+3)/4]))
	}
	return rotation
}
