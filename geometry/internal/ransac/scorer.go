package ransac

import (
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/twoview"
)

// Model is a matrix and its support.
type Model struct {
	Matrix  mat3.Matrix
	Inliers int
	// Score ranks models as MSAC does. Higher is better.
	Score float64
}

// Better returns the model of higher score, or the first of equals.
func Better(m, n Model) Model {
	if n.Score > m.Score {
		return n
	}
	return m
}

// ScoreReach is the multiple of the limit at which an error stops adding to the
// score: 1.5 times the inlier threshold.
const ScoreReach = 2.25

// Scorer scores and refits fundamental matrices or homographies on one list of correspondences.
type Scorer struct {
	Relation twoview.Relation
	Points   *twoview.Points
	// Limit is the largest error of an inlier.
	Limit float64

	selected []twoview.Correspondence
}

// NewScorer keeps corrs, which must not change afterwards.
func NewScorer(relation twoview.Relation, corrs []twoview.Correspondence, limit float64) *Scorer {
	return &Scorer{Relation: relation, Points: twoview.NewPoints(corrs), Limit: limit}
}

// Errors returns the errors under m. They last until the next call of any method.
func (s *Scorer) Errors(m mat3.Matrix) twoview.Errors { return s.Points.Errors(s.Relation, &m) }

// Evaluate returns m with its support.
func (s *Scorer) Evaluate(m mat3.Matrix) Model {
	inliers, score := s.Errors(m).Tally(s.Limit, ScoreReach*s.Limit)
	return Model{m, inliers, score}
}

// Within returns the correspondences up to a multiple of the limit. They last until the next call.
func (s *Scorer) Within(m mat3.Matrix, multiple float64) []twoview.Correspondence {
	s.selected = s.Points.Select(s.selected[:0], s.Relation, &m, multiple*s.Limit)
	return s.selected
}

func (s *Scorer) fit(corrs []twoview.Correspondence, earlier *mat3.Matrix) mat3.Matrix {
	if s.Relation == twoview.Epipolar {
		return twoview.FitFundamental(corrs, earlier)
	}
	return twoview.FitHomography(corrs)
}

// SymmetricInliers returns the inliers that also fit in each image alone. The
// Sampson error flatters matches near an epipole, and maps that shrink an image to a dot.
func (s *Scorer) SymmetricInliers(m mat3.Matrix) []int {
	inverse := m.Inverse()
	return slices.DeleteFunc(s.Errors(m).Within(nil, s.Limit), func(i int) bool {
		if s.Relation == twoview.Epipolar {
			// The symmetric error is at least four times Sampson's.
			return !(twoview.SymmetricEpipolarError(&m, &s.Points.All[i]) <= 4*3*s.Limit)
		}
		return !(twoview.TransferError(&m, &inverse, &s.Points.All[i]) <= 9*s.Limit)
	})
}

// Polish refits m to all correspondences that add to its score, for as long as that raises it.
func (s *Scorer) Polish(m Model) Model {
	for range 8 {
		next := s.Evaluate(s.fit(s.Within(m.Matrix, ScoreReach), &m.Matrix))
		if !(next.Score > m.Score) {
			break
		}
		m = next
	}
	return m
}

// optimize is the local optimisation of Lebeda, Matas and Chum (2012): fits to
// random inliers, each refitted under a shrinking threshold.
func (s *Scorer) optimize(start Model, sampler *Sampler) Model {
	const repetitions, refitSize = 10, 49
	least, size := 16, 14
	if s.Relation == twoview.Projective {
		least, size = 8, 12
	}
	best := start
	try := func(matrix mat3.Matrix) Model {
		m := s.Evaluate(matrix)
		best = Better(best, m)
		return m
	}
	base := slices.Clone(s.Within(try(s.fit(s.Within(start.Matrix, 8), nil)).Matrix, 1))
	if len(base) < least {
		return best
	}
	sample := make([]twoview.Correspondence, min(size, len(base)/2))
	var seen []float64
	for range repetitions {
		sampler.Draw(sample, base)
		m := try(s.fit(sample, nil))
		for _, multiple := range [...]float64{2, 8, 6.5, 5, 3.5} {
			m = try(s.fit(Shuffle(sampler, s.Within(m.Matrix, multiple), refitSize), &m.Matrix))
			// An equal score means that an earlier repetition went this way.
			if multiple == 2 && slices.Contains(seen, m.Score) {
				break
			}
			seen = append(seen, m.Score)
		}
	}
	return s.Polish(best)
}
