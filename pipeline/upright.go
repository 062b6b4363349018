package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/upright"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// turnPhotos brings the photos of a plan the same way up, where the network
// needs that, by extracting again those that must turn.
func (r *run) turnPhotos(ctx context.Context, p *plan) error {
	if !chain.TurnsPhotos(r.Config) || len(p.Pairs) == 0 {
		return nil
	}
	relations, err := r.findRelations(ctx, p.Photos, p.Pairs, nil, turnsNote)
	if err != nil {
		return err
	}
	var turned []int
	for i, q := range upright.Quarters(len(p.Photos), relations) {
		if p.Photos[i].turn(q); q != 0 {
			turned = append(turned, i)
		}
	}
	return r.extractPlanned(ctx, "Extracting turned photos", p, turned)
}

// turn makes the record stand for the features of the turned photo.
func (p *photoRecord) turn(quarters int) {
	if quarters != 0 {
		p.Key = store.NewKey(p.Key, quarters)
		p.FinalKey, p.Quarters = p.Key, quarters
	}
}

// extractPlanned stores the features that some photos of a plan stand for, unless they are stored.
func (r *run) extractPlanned(ctx context.Context, title string, p *plan, photos []int) error {
	return r.extractEach(ctx, title, p, photos, func(record *photoRecord) (chain.Pass, store.Key) {
		pass := r.chain.Passes(record.Info)[0]
		pass.Quarters = record.Quarters
		return pass, record.Key
	})
}

// extractPreviews gives previews to those of some photos that can turn.
func (r *run) extractPreviews(ctx context.Context, p *plan, photos []int) error {
	photos = slices.DeleteFunc(photos, func(i int) bool { _, needed := r.chain.PreviewPass(p.Photos[i].Info); return !needed })
	return r.extractEach(ctx, "Extracting previews", p, photos, func(record *photoRecord) (chain.Pass, store.Key) {
		pass, _ := r.chain.PreviewPass(record.Info)
		record.Previews = previewsKey(record.Key)
		return pass, record.Previews
	})
}

func previewsKey(features store.Key) store.Key { return store.NewKey(features, "previews") }

func (r *run) extractEach(ctx context.Context, title string, p *plan, photos []int, what func(*photoRecord) (chain.Pass, store.Key)) error {
	if len(photos) == 0 {
		return nil
	}
	e := r.newExtraction()
	r.progress.start(title, len(photos))
	return workers.Each(ctx, r.Threads, len(photos), func(ctx context.Context, i int) error {
		defer r.progress.step()
		record := &p.Photos[photos[i]]
		file := r.fileOf(record)
		pass, key := what(record)
		// The key stands for the content that the first phase saw.
		if _, err := r.store.Features(key, 0); err != nil && record.Stamp != r.stamp(record.Name) {
			return fmt.Errorf("%s has changed since it was extracted: run the job again from its start; finished work is kept", file.Path)
		}
		if _, err := e.features(ctx, file, pass, key); err != nil {
			return fmt.Errorf("extracting %s: %w", file.Path, err)
		}
		return nil
	})
}

// knownTurns reads from the strongest pairs how the photos are turned to each other.
func (w *pairWork) knownTurns(outcomes []pairing.Outcome) (known []upright.Relation, err error) {
	if w.Config.Orient.Method == "upright" || chain.TurnsPhotos(w.Config) {
		return nil, nil // No photo is to turn, or those inliers are of photos that were turned already.
	}
	var edges []viewgraph.Edge
	for i, o := range outcomes {
		if !o.Doubtful && !w.plan.Photos[o.A].Info.Equirectangular && !w.plan.Photos[o.B].Info.Equirectangular {
			edges = append(edges, viewgraph.Edge{A: o.A, B: o.B, Weight: int32(o.Found), ID: int32(i)})
		}
	}
	for _, branch := range viewgraph.New(len(w.plan.Photos), edges).SpanningForest() {
		pair := pairing.Pair{A: branch.A, B: branch.B}
		a, errA := w.view(int(pair.A))
		b, errB := w.view(int(pair.B))
		verified, err := w.verified(pair)
		if err := cmp.Or(errA, errB, err); err != nil {
			return nil, err
		}
		// A wrong pair would turn all the photos behind it, and most photos are upright.
		relation := upright.Relate(pair, a.Final.Upright.Frames, b.Final.Upright.Frames, verified.Inliers)
		if relation.Quarters == 0 || outcomes[branch.ID].Firm() {
			known = append(known, relation)
		}
	}
	return known, nil
}

func (r *run) fileOf(record *photoRecord) *chain.File {
	return &chain.File{Path: r.photoPath(record.Name), Mask: r.maskOf(record.Name), Info: record.Info}
}

// findRelations keeps its answer in a note, since that may have taken many runs of the matcher.
func (r *run) findRelations(ctx context.Context, records []photoRecord, pairs []pairing.Pair, known []upright.Relation, note string) ([]upright.Relation, error) {
	defer r.stats.Stopwatch().Lap(stats.Orient)
	previews := make([]store.Key, len(records))
	for i, record := range records {
		previews[i] = record.Previews
	}
	var stored, found struct {
		Question  store.Key
		Relations []upright.Relation
	}
	found.Question = store.NewKey(previews, known, pairs, r.stageKeys.matching)
	if r.store.Note(note, &stored) == nil && stored.Question == found.Question {
		return stored.Relations, nil
	}
	r.progress.start("Finding which way is up", 1)
	defer r.progress.step()
	cache := newFeatureCache(r.store, cachedPhotos+2*r.Threads)
	photos := upright.Photos{Count: len(records), Matcher: r.chain.ContextMatcher, Known: known, Threads: r.Threads}
	photos.Previews = func(i int) (*feature.Set, error) {
		if previews[i] == (store.Key{}) {
			return nil, nil
		}
		features, err := cache.get(previews[i])
		if err != nil {
			return nil, records[i].explain(err)
		}
		return features.Upright, nil
	}
	var err error
	if found.Relations, err = photos.Relations(ctx, pairs); err != nil {
		return nil, err
	}
	return found.Relations, r.store.PutNote(note, found)
}

const turnsNote = "turns"

// quartersOfPair finds the turns of two photos, without a store.
func quartersOfPair(ctx context.Context, c *chain.Chain, files [2]*chain.File) ([]int, error) {
	photos := upright.Photos{Count: len(files), Matcher: c.ContextMatcher, Threads: 1}
	var previews [2]*feature.Set
	for i, file := range files {
		if pass, needed := c.PreviewPass(file.Info); needed {
			features, err := c.Extract(ctx, file, pass)
			if err != nil {
				return nil, err
			}
			previews[i] = features.Upright
		}
	}
	photos.Previews = func(i int) (*feature.Set, error) { return previews[i], nil }
	relations, err := photos.Relations(ctx, []pairing.Pair{{A: 0, B: 1}})
	return upright.Quarters(len(files), relations), err
}
