package pipeline

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

func autoPairs(o configs.Pairs) pairing.Auto {
	return pairing.Auto{PairsPerPhoto: o.PerPhoto, Enough: o.Enough}
}

// extendPairs matches the later rounds of the method auto, each chosen by the outcome so far.
func (w *pairWork) extendPairs(ctx context.Context) error {
	p, auto := w.plan, autoPairs(w.Config.Pairs)
	if n := len(p.Photos); w.Config.Pairs.Method != "auto" || len(p.Pairs) == n*(n-1)/2 {
		return nil
	}
	inliers, err := w.matchFurther(ctx, nil, nil)
	for round := 0; round < pairing.ReinforceRounds && err == nil; round++ {
		var taken []pairing.Pair
		taken, p.Reserve = auto.Reinforce(len(p.Photos), p.Pairs, inliers, p.Reserve, round)
		inliers, err = w.matchFurther(ctx, taken, inliers)
	}
	if err != nil {
		return err
	}
	clock := w.stats.Stopwatch()
	further, err := auto.Extend(ctx, w.candidates(p), p.Pairs, inliers)
	clock.Lap(stats.Pairs)
	if err != nil || len(further.Pairs) == 0 {
		return err
	}
	w.progress.notef("%s", further.Summary)
	p.Reserve = slices.DeleteFunc(p.Reserve, func(pair pairing.Pair) bool {
		_, taken := slices.BinarySearchFunc(further.Pairs, pair, comparePairs)
		return taken
	})
	_, err = w.matchFurther(ctx, further.Pairs, inliers)
	return err
}

// matchFurther adds pairs to the plan and matches them. It extends inliers to
// all of the plan's pairs; a doubtful pair counts none.
func (w *pairWork) matchFurther(ctx context.Context, further []pairing.Pair, inliers []int) ([]int, error) {
	pairing.Order(further, cachedPhotos)
	w.plan.Pairs = append(w.plan.Pairs, further...)
	if err := w.match(ctx, "Matching further pairs", further); err != nil {
		return nil, err
	}
	for _, pair := range w.plan.Pairs[len(inliers):] {
		verified, err := w.verified(pair)
		if err != nil {
			return nil, err
		}
		count := len(verified.Inliers)
		if cmp.Or(verified.Confidence, 1) < geometry.Confident {
			count = 0
		}
		inliers = append(inliers, count)
	}
	return inliers, nil
}
