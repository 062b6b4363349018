package pipeline

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/scene"
)

// outcome is what a pair's verification says of its lenses.
type outcome struct {
	inliers int
	// distortion is as in [geometry.Result], in stored pixels.
	distortion [2]float64
	// flat says that one homography holds, so that F tells little of the distortion.
	flat bool
}

// readOutcomes returns one for each pair of the plan.
func (w *pairWork) readOutcomes() ([]outcome, error) {
	outcomes := make([]outcome, len(w.plan.Pairs))
	scales := make([]float64, len(w.plan.Photos))
	for i, pair := range w.plan.Pairs {
		verified, err := w.verified(pair)
		if err != nil {
			return nil, err
		}
		outcomes[i] = outcome{inliers: len(verified.Inliers), flat: verified.H != [9]float64{}}
		for side, photo := range [2]int32{pair.A, pair.B} {
			if record := &w.plan.Photos[photo]; verified.Distortion[side] != 0 && scales[photo] == 0 {
				features, err := w.store.Features(record.FinalKey, 0)
				if err != nil {
					return nil, record.explain(err)
				}
				t := features.ToStored
				scales[photo] = 1 / math.Abs(t[0]*t[4]-t[1]*t[3])
			}
			outcomes[i].distortion[side] = verified.Distortion[side] * scales[photo]
		}
	}
	return outcomes, nil
}

func (w *pairWork) inliersOfPhotos() []float64 {
	sums := make([]float64, len(w.plan.Photos))
	for i, o := range w.outcomes {
		sums[w.plan.Pairs[i].A] += float64(o.inliers)
		sums[w.plan.Pairs[i].B] += float64(o.inliers)
	}
	return sums
}

// startDistortion gives each perspective camera the distortion that its pairs
// found: the median over their inliers. It must follow any change of a focal length.
func (w *pairWork) startDistortion(s *scene.Scene) {
	type vote struct{ distortion, weight float64 }
	votes := make([][]vote, len(s.Cameras))
	for i, o := range w.outcomes {
		for side, photo := range [2]int32{w.plan.Pairs[i].A, w.plan.Pairs[i].B} {
			if c := s.Photos[photo].Camera; o.inliers > 0 && !o.flat {
				votes[c] = append(votes[c], vote{o.distortion[side], float64(o.inliers)})
			}
		}
	}
	for i, list := range votes {
		slices.SortFunc(list, func(a, b vote) int { return cmp.Compare(a.distortion, b.distortion) })
		half := 0.0
		for _, v := range list {
			half += v.weight / 2
		}
		for _, v := range list {
			if half -= v.weight; half < 0 {
				if c := &s.Cameras[i]; !c.Given && v.distortion != 0 {
					c.Camera = c.WithDivision(v.distortion)
				}
				break
			}
		}
	}
}
