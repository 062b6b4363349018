package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/upright"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// Second tries are a run within the run: the same photos, cameras and store,
// with other stages and a plan of their own.

// obtainRescueWeights fails before the first tries, and not hours after them.
func obtainRescueWeights(ctx context.Context, config *configs.Config, progress *reporter) error {
	if !chain.Rescues(config) {
		return nil
	}
	for _, name := range []string{"aliked", "lightglue"} {
		network, _ := weights.Named(name)
		if _, err := network.Obtain(ctx, func(line string) { progress.notef("%s", line) }); err != nil {
			return err
		}
	}
	return nil
}

// rescueFlags returns what adds second tries to a configuration and changes nothing else, or "" if they would add nothing.
func rescueFlags(c *configs.Config) string {
	if c.Rescue.Method != "none" || c.Match.Method == "lightglue" || c.Geometry.Method == "none" {
		return ""
	}
	// These are set by flags of their own, or by the program.
	plain := configs.Default()
	plain.Masks, plain.Camera.Spheres = c.Masks, c.Camera.Spheres
	if bytes.Equal(plain.YAML(), c.YAML()) {
		return "--preset hard"
	}
	return "--set rescue=lightglue"
}

// secondJob keeps, of the user's own stages, only the estimator.
func (j Job) secondJob(first *chain.Chain) (second Job, err error) {
	second = j
	if second.Config, err = chain.SecondTry(j.Config); j.Customize != nil {
		second.Customize = func(s *Stages) { s.Estimator, s.Revision = first.Estimator, first.Revision }
	}
	return second, err
}

// secondRun opens the networks of the second tries. The caller closes its chain.
func (r *run) secondRun(ctx context.Context) (_ *run, err error) {
	defer r.stats.Stopwatch().Lap(stats.Rescue)
	second := *r
	if second.Job, err = r.secondJob(r.chain); err != nil {
		return nil, err
	}
	second.stats = r.stats.OfRescue()
	if second.chain, err = newChain(ctx, second.Job, true, second.stats, r.progress); err != nil {
		return nil, err
	}
	second.stageKeys = newStageKeys(second.Config, second.chain)
	return &second, nil
}

// errRoundPlanned ends the phase gaps, which leaves the matching to shards.
var errRoundPlanned = errors.New("a round of second tries is planned")

// rescue gives a second try to the pairs that a judged scene needs most. If there are any, it sets w.second.
func (w *pairWork) rescue(ctx context.Context, judged *scene.Scene) error {
	outcomes, err := w.firstOutcomes(judged)
	if err != nil {
		return err
	}
	method := pairing.Rescue{PairsPerPhoto: w.Config.Rescue.PerPhoto, Listed: w.Config.Pairs.Method == "file"}
	var known []upright.Relation
	for round := range pairing.RescueRounds {
		clock := w.stats.Stopwatch()
		pairs, err := method.Next(ctx, w.candidates(w.plan), outcomes, round)
		if clock.Lap(stats.Rescue); err != nil || len(pairs) == 0 {
			return err
		}
		if w.second == nil {
			if known, err = w.knownTurns(outcomes); err != nil {
				return err
			}
			second, err := w.secondRun(ctx)
			if err != nil {
				return err
			}
			w.second = &pairWork{run: second, plan: &plan{Settings: rescueSettings(w.Config)}, cameras: w.cameras, log: w.log, cache: w.cache}
		}
		if known, err = w.second.planRound(ctx, w.plan.Photos, pairs, known, round); err != nil {
			return err
		}
		if err := w.matchRound(ctx); err != nil {
			return err
		}
		if outcomes, err = w.withSecondOutcomes(ctx, outcomes); err != nil {
			return err
		}
		// Photos that match as they are turned stay so.
		for _, o := range outcomes {
			if photos := w.second.plan.Photos; o.Gained > 0 {
				known = append(known, upright.Relation{Pair: o.Pair, Quarters: (photos[o.B].Quarters - photos[o.A].Quarters) & 3})
			}
		}
	}
	return nil
}

func standsAlone(v *result.Verified) bool {
	return len(v.Inliers) > 0 && cmp.Or(v.Confidence, 1) >= geometry.Confident
}

func (w *pairWork) firstOutcomes(judged *scene.Scene) ([]pairing.Outcome, error) {
	outcomes := make([]pairing.Outcome, len(judged.Pairs))
	for i, pair := range judged.Pairs {
		verified, err := w.verified(pairing.Pair(pair))
		if err != nil {
			return nil, err
		}
		kept, err := judged.Geometry(i)
		if err != nil {
			return nil, err
		}
		outcomes[i] = pairing.Outcome{Pair: pairing.Pair(pair), Found: len(verified.Inliers), Kept: len(kept.Inliers), Doubtful: !standsAlone(verified)}
	}
	return outcomes, nil
}

// planRound adds pairs to the plan of the second tries, and settles how their photos are turned.
// It returns the relations that are known after that.
func (w *pairWork) planRound(ctx context.Context, first []photoRecord, pairs []pairing.Pair, known []upright.Relation, round int) ([]upright.Relation, error) {
	p := w.plan
	pairing.Order(pairs, cachedPhotos)
	p.Pairs, p.Photos = append(p.Pairs, pairs...), slices.Clone(first)
	for i := range p.Photos {
		record := &p.Photos[i]
		record.Key = w.stageKeys.features(cmp.Or(record.Content, record.Key), w.chain.Passes(record.Info)[0])
		record.FinalKey, record.Previews, record.Quarters = record.Key, store.Key{}, 0
	}
	if open := upright.Unrelated(len(p.Photos), known, pairs); chain.TurnsPhotos(w.Config) && len(open) > 0 {
		err := w.extractPreviews(ctx, p, photosOf(open))
		if err == nil {
			known, err = w.findRelations(ctx, p.Photos, open, known, fmt.Sprintf("%s-%s-%d", turnsNote, PhaseRescue, round))
		}
		if err != nil {
			return nil, err
		}
	}
	for i, quarters := range upright.Quarters(len(p.Photos), known) {
		p.Photos[i].turn(quarters)
	}
	return known, nil
}

// photosOf lists the photos of some pairs, in ascending order.
func photosOf(pairs []pairing.Pair) (photos []int) {
	for _, pair := range pairs {
		photos = append(photos, int(pair.A), int(pair.B))
	}
	slices.Sort(photos)
	return slices.Compact(photos)
}

// matchRound gives every pair of the second plan its result, unless that is for shards to do.
func (w *pairWork) matchRound(ctx context.Context) error {
	second := w.second
	if w.Phase == PhaseGaps {
		tasks, err := second.missing(second.plan.Pairs)
		if err != nil {
			return err
		}
		var due []pairing.Pair
		for _, t := range tasks {
			if !t.hasMatches {
				due = append(due, t.Pair)
			}
		}
		if len(due) > 0 {
			second.plan.Pairs = due
			return errRoundPlanned
		}
	}
	return second.tryAgain(ctx, second.plan.Pairs)
}

// tryAgain extracts and matches what some pairs of the second plan still lack.
func (w *pairWork) tryAgain(ctx context.Context, pairs []pairing.Pair) error {
	if err := w.extractPlanned(ctx, "Extracting for second tries", w.plan, photosOf(pairs)); err != nil {
		return err
	}
	return w.match(ctx, "Trying pairs again", pairs)
}

// withSecondOutcomes gives the pairs that had no first try one, so that all pairs of the scene are alike.
func (w *pairWork) withSecondOutcomes(ctx context.Context, outcomes []pairing.Outcome) ([]pairing.Outcome, error) {
	gained := map[pairing.Pair]int{}
	for _, pair := range w.second.plan.Pairs {
		verified, err := w.second.verified(pair)
		if err != nil {
			return nil, err
		}
		if gained[pair] = 0; standsAlone(verified) {
			gained[pair] = len(verified.Inliers)
		}
	}
	w.plan.Reserve = slices.DeleteFunc(w.plan.Reserve, func(pair pairing.Pair) bool { _, taken := gained[pair]; return taken })
	for i := range outcomes {
		o := &outcomes[i]
		o.Gained, o.Retried = gained[o.Pair]
		delete(gained, o.Pair)
	}
	untried := len(w.plan.Pairs)
	for _, pair := range w.second.plan.Pairs {
		if inliers, isNew := gained[pair]; isNew {
			w.plan.Pairs = append(w.plan.Pairs, pair)
			outcomes = append(outcomes, pairing.Outcome{Pair: pair, Doubtful: true, Retried: true, Gained: inliers})
		}
	}
	return outcomes, w.match(ctx, "Matching further pairs", w.plan.Pairs[untried:])
}

// gapsPhase goes as far as the stored results allow, and leaves the next round of second tries to the phase rescue.
func (r *run) gapsPhase(ctx context.Context) (*Summary, error) {
	first, err := r.readPlan()
	if err != nil {
		return nil, err
	}
	next := &plan{Settings: rescueSettings(r.Config)}
	err = r.withPairs(first, func(pairs *pairWork) error {
		if err := pairs.verifyShards(ctx); err != nil {
			return err
		}
		if err := pairs.completePairs(ctx); err != nil {
			return err
		}
		if _, _, err = pairs.rescuedScene(ctx); errors.Is(err, errRoundPlanned) {
			next, err = pairs.second.plan, nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	summary := r.summary(len(first.Photos), len(first.Pairs), first.Skipped)
	summary.Rescue = r.summarizeRescue(next.Pairs)
	return summary, errors.Join(r.store.PutNote(rescueNote, next), r.leaveStats())
}

func (r *run) rescuePhase(ctx context.Context) (*Summary, error) {
	first, err := r.readPlan()
	if err != nil {
		return nil, err
	}
	var round plan
	if err := r.store.Note(rescueNote, &round); errors.Is(err, store.ErrMissing) || err == nil && round.Settings != rescueSettings(r.Config) {
		return nil, fmt.Errorf("no second tries have been chosen with these settings: run --phase %s first", PhaseGaps)
	} else if err != nil {
		return nil, err
	}
	share := shareOf(round.Pairs, r.Shard)
	if len(share) > 0 {
		second, err := r.secondRun(ctx)
		if err != nil {
			return nil, err
		}
		defer second.chain.Close()
		if err := second.withPairs(&round, func(pairs *pairWork) error { return pairs.tryAgain(ctx, share) }); err != nil {
			return nil, err
		}
	}
	summary := r.summary(len(first.Photos), 0, first.Skipped)
	summary.Rescue = r.summarizeRescue(share)
	return summary, r.leaveStats()
}

func (r *run) summarizeRescue(pairs []pairing.Pair) *RescueSummary {
	return &RescueSummary{Photos: len(photosOf(pairs)), Pairs: len(pairs), Matched: min(r.stats.Totals().Retried, len(pairs))}
}
