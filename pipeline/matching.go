package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// pairWork matches the pairs of a plan and finds their stored results.
type pairWork struct {
	*run
	plan    *plan
	cameras *cameraGroups
	log     *store.PairLog
	cache   *featureCache
	// outcomes has one for each pair of the first round, from identifyLenses on.
	outcomes []outcome
	// second works on the second tries, and both adds them to a scene. They are nil unless a pair needs one.
	second *pairWork
	both   *bothTries
}

func (r *run) withPairs(p *plan, work func(*pairWork) error) error {
	cameras, err := groupCameras(r.Config.Camera, p.Photos)
	if err != nil {
		return err
	}
	log, err := r.store.OpenPairs()
	if err != nil {
		return err
	}
	cache := newFeatureCache(r.store, cachedPhotos+2*r.Threads)
	w := &pairWork{run: r, plan: p, cameras: cameras, log: log, cache: cache}
	if err = work(w); w.second != nil {
		w.second.chain.Close()
	}
	if closeErr := log.Close(); err == nil {
		err = closeErr
	}
	return err
}

// keys differ so that a change of geometry leaves the matches valid.
func (w *pairWork) keys(pair pairing.Pair) (tentative, verified store.Key) {
	a, b := &w.plan.Photos[pair.A], &w.plan.Photos[pair.B]
	tentative = store.NewKey(a.Key, b.Key, w.stageKeys.matching)
	verified = store.NewKey(tentative, a.FinalKey, b.FinalKey,
		w.cameras.intrinsics(int(pair.A)), w.cameras.intrinsics(int(pair.B)), w.stageKeys.geometry)
	if lenses := [2]camera.Camera{w.cameras.lens(int(pair.A)), w.cameras.lens(int(pair.B))}; lenses != [2]camera.Camera{} {
		verified = store.NewKey(verified, lenses)
	}
	return tentative, verified
}

func (w *pairWork) tentative(pair pairing.Pair) (*result.Tentative, error) {
	key, _ := w.keys(pair)
	return w.log.Tentative(key)
}

func (w *pairWork) verified(pair pairing.Pair) (*result.Verified, error) {
	_, key := w.keys(pair)
	return w.log.Verified(key)
}

// task is a pair that has no result yet.
type task struct {
	pairing.Pair
	// hasMatches says that only the geometry is left to do.
	hasMatches bool
}

func (w *pairWork) missing(pairs []pairing.Pair) ([]task, error) {
	var tasks []task
	for _, pair := range pairs {
		tentativeKey, verifiedKey := w.keys(pair)
		_, err := w.log.Tentative(tentativeKey)
		hasMatches := err == nil
		if hasMatches {
			_, err = w.log.Verified(verifiedKey)
		}
		if errors.Is(err, store.ErrMissing) {
			tasks = append(tasks, task{pair, hasMatches})
		} else if err != nil {
			return nil, err
		}
	}
	return tasks, nil
}

// match gives every pair a stored result.
func (w *pairWork) match(ctx context.Context, title string, pairs []pairing.Pair) error {
	tasks, err := w.missing(pairs)
	if err != nil || len(tasks) == 0 {
		return err
	}
	w.progress.start(title, len(tasks))
	return workers.Each(ctx, w.Threads, len(tasks), func(ctx context.Context, i int) error {
		defer w.progress.step()
		return w.matchPair(ctx, tasks[i])
	})
}

// estimate says how long matching should take, from a few pairs spread over the
// plan. Their results are kept.
func (w *pairWork) estimate(ctx context.Context) error {
	const samples, fewPairs = 8, 200
	tasks, err := w.missing(w.plan.Pairs)
	if err != nil || len(tasks) < fewPairs {
		return err
	}
	var spent [samples]time.Duration
	err = workers.Each(ctx, w.Threads, samples, func(ctx context.Context, i int) error {
		defer func(start time.Time) { spent[i] = time.Since(start) }(time.Now())
		return w.matchPair(ctx, tasks[(2*i+1)*len(tasks)/(2*samples)])
	})
	var total time.Duration
	for _, d := range spent {
		total += d / samples * time.Duration(len(tasks))
	}
	if err == nil {
		w.progress.notef("Matching %d pairs should take about %s here (%s on one core).",
			len(tasks), roughly(total/time.Duration(w.Threads)), roughly(total))
	}
	return err
}

func roughly(d time.Duration) string {
	switch {
	case d < 2*time.Minute:
		return fmt.Sprintf("%.0f s", max(1, d.Seconds()))
	case d < 2*time.Hour:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

func (w *pairWork) matchPair(ctx context.Context, t task) error {
	a, err := w.view(int(t.A))
	if err != nil {
		return err
	}
	b, err := w.view(int(t.B))
	if err != nil {
		return err
	}
	tentativeKey, verifiedKey := w.keys(t.Pair)
	var tentative *result.Tentative
	if t.hasMatches {
		tentative, err = w.log.Tentative(tentativeKey)
	} else if tentative, err = w.chain.Match(ctx, a, b); err != nil {
		err = fmt.Errorf("matching %q and %q: %w", w.plan.Photos[t.A].Name, w.plan.Photos[t.B].Name, err)
	} else {
		err = w.putTentative(tentativeKey, tentative)
	}
	if err != nil {
		return err
	}
	return w.log.PutVerified(verifiedKey, w.chain.Verify(a, b, tentative))
}

func (w *pairWork) putTentative(key store.Key, tentative *result.Tentative) error {
	if tentative.Screened {
		w.stats.Add(stats.Totals{Screened: 1})
	} else {
		w.stats.Add(stats.Totals{Matched: 1})
	}
	return w.log.PutTentative(key, tentative)
}

func (w *pairWork) view(photo int) (v chain.View, err error) {
	record := &w.plan.Photos[photo]
	v.Intrinsics, v.Lens = w.cameras.intrinsics(photo), w.cameras.lens(photo)
	if v.Coarse, err = w.cache.get(record.Key); err == nil {
		v.Final, err = w.cache.get(record.FinalKey)
	}
	return v, record.explain(err)
}

// explain adds the photo and the remedy to an error about its stored features.
func (p *photoRecord) explain(err error) error {
	if errors.Is(err, store.ErrMissing) {
		return fmt.Errorf("the features of %q: %w; run the job again from its start, and only they are redone", p.Name, err)
	}
	return err
}
