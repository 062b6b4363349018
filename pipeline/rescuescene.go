package pipeline

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// bothTries presents two kinds of keypoints as one: in each photo, those of the
// second tries follow those of the first.
type bothTries struct {
	first, second *pairWork
	retried       map[pairing.Pair]bool
	// photos holds those that have both kinds.
	photos map[int32]twoKinds
}

type twoKinds struct {
	firstCount     int
	secondToStored chain.Affine
}

func (w *pairWork) bothTries() (*bothTries, error) {
	b := &bothTries{first: w, second: w.second, retried: map[pairing.Pair]bool{}, photos: map[int32]twoKinds{}}
	for _, pair := range w.second.plan.Pairs {
		b.retried[pair] = true
	}
	for _, photo := range photosOf(w.second.plan.Pairs) {
		first, errFirst := w.store.Features(w.plan.Photos[photo].FinalKey, store.Frames)
		second, errSecond := w.store.Features(w.second.plan.Photos[photo].Key, 0)
		if err := cmp.Or(errFirst, errSecond); err != nil {
			return nil, w.plan.Photos[photo].explain(err)
		}
		b.photos[int32(photo)] = twoKinds{len(first.Upright.Frames), second.ToStored}
	}
	return b, nil
}

// addTo takes the scene of the first tries.
func (b *bothTries) addTo(s *scene.Scene) {
	first := *s
	s.Keypoints = func(photo int) ([]feature.Frame, error) {
		frames, err := first.Keypoints(photo)
		kinds, both := b.photos[int32(photo)]
		if !both || err != nil {
			return frames, err
		}
		record := &b.second.plan.Photos[photo]
		more, err := b.first.store.Features(record.Key, store.Frames)
		if err != nil {
			return nil, record.explain(err)
		}
		return append(frames, kinds.secondToStored.Frames(more.Upright.Frames)...), nil
	}
	s.Matches = func(i int) ([]feature.Match, error) {
		matches, errFirst := first.Matches(i)
		more, errSecond := b.secondMatches(pairing.Pair(first.Pairs[i]))
		if len(more) > 0 {
			matches = append(matches, more...)
			slices.SortStableFunc(matches, func(m, n feature.Match) int { return cmp.Compare(m.Score, n.Score) })
		}
		return matches, cmp.Or(errFirst, errSecond)
	}
	s.Geometry = func(i int) (geometry.Result, error) {
		if pair := pairing.Pair(first.Pairs[i]); b.retried[pair] {
			return b.geometry(pair, nil, func(w *pairWork) (*result.Verified, error) { return w.verified(pair) })
		}
		return first.Geometry(i)
	}
	s.Verify = func(ctx context.Context, i int, ignore [2]scene.Region) (geometry.Result, error) {
		if pair := pairing.Pair(first.Pairs[i]); b.retried[pair] {
			return b.geometry(pair, &ignore, func(w *pairWork) (*result.Verified, error) { return w.verifiedWithout(ctx, pair, ignore) })
		}
		return first.Verify(ctx, i, ignore)
	}
}

// secondMatches returns the tentative matches of a pair's second try, if there are second tries and it had one.
func (b *bothTries) secondMatches(pair pairing.Pair) ([]feature.Match, error) {
	if b == nil || !b.retried[pair] {
		return nil, nil
	}
	tentative, err := b.second.tentative(pair)
	if err != nil {
		return nil, err
	}
	return chain.Shifted(tentative.Matches, b.photos[pair.A].firstCount, b.photos[pair.B].firstCount), nil
}

// geometry joins what verify finds in each of a pair's tries, and stores that.
func (b *bothTries) geometry(pair pairing.Pair, ignored *[2]scene.Region, verify func(*pairWork) (*result.Verified, error)) (geometry.Result, error) {
	_, firstKey := b.first.keys(pair)
	_, secondKey := b.second.keys(pair)
	key := store.NewKey(joiningRevision, firstKey, secondKey, ignored)
	joined, err := b.first.log.Verified(key)
	if errors.Is(err, store.ErrMissing) {
		var tries [2]chain.Try
		for i, w := range [2]*pairWork{b.first, b.second} {
			if tries[i], err = w.try(pair, verify); err != nil {
				return geometry.Result{}, err
			}
		}
		joined = b.second.chain.Join(tries[0], tries[1])
		err = b.first.log.PutVerified(key, joined)
	}
	if err != nil {
		return geometry.Result{}, err
	}
	return b.first.inStoredPixels(pair, joined, b.photos[pair.A].secondToStored, b.photos[pair.B].secondToStored), nil
}

func (w *pairWork) try(pair pairing.Pair, verify func(*pairWork) (*result.Verified, error)) (chain.Try, error) {
	a, errA := w.view(int(pair.A))
	b, errB := w.view(int(pair.B))
	tentative, errTentative := w.tentative(pair)
	verified, err := verify(w)
	if err := cmp.Or(errA, errB, errTentative, err); err != nil {
		return chain.Try{}, err
	}
	return chain.Try{A: a, B: b, Alignment: tentative.Alignment, Tentative: tentative.Matches, Verified: verified}, nil
}

// summarize counts the second tries that have inliers in a judged scene.
func (b *bothTries) summarize(s *scene.Scene) (*RescueSummary, error) {
	summary := b.first.summarizeRescue(b.second.plan.Pairs)
	for i, pair := range s.Pairs {
		if !b.retried[pairing.Pair(pair)] {
			continue
		}
		found, err := s.Geometry(i)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(found.Inliers, func(m feature.Match) bool { return int(m.A) >= b.photos[pair.A].firstCount }) {
			summary.Verified++
		}
	}
	return summary, nil
}
