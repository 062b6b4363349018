package pipeline

import (
	"context"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/feature"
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
	quarters, err := r.findQuarters(ctx, p)
	if err != nil {
		return err
	}
	var turned []int
	for i, q := range quarters {
		if q != 0 {
			turned = append(turned, i)
		}
	}
	if len(turned) == 0 {
		return nil
	}
	e := r.newExtraction()
	r.progress.start("Extracting turned photos", len(turned))
	return workers.Each(ctx, r.Threads, len(turned), func(ctx context.Context, i int) error {
		defer r.progress.step()
		record := &p.Photos[turned[i]]
		file, pass := r.fileOf(record), r.chain.Passes(record.Info)[0]
		pass.Quarters = quarters[turned[i]]
		key := store.NewKey(record.Key, pass.Quarters)
		if _, err := e.features(ctx, file, pass, key); err != nil {
			return fmt.Errorf("extracting %s: %w", file.Path, err)
		}
		record.Key, record.FinalKey = key, key
		return nil
	})
}

func (r *run) fileOf(record *photoRecord) *chain.File {
	return &chain.File{Path: r.photoPath(record.Name), Mask: r.maskOf(record.Name), Info: record.Info}
}

// findQuarters keeps its answer, which may have taken many runs of the matcher.
func (r *run) findQuarters(ctx context.Context, p *plan) ([]int, error) {
	defer r.stats.Stopwatch().Lap(stats.Orient)
	previews := make([]store.Key, len(p.Photos))
	for i, record := range p.Photos {
		previews[i] = record.Previews
	}
	var known, found struct {
		Question store.Key
		Quarters []int
	}
	found.Question = store.NewKey(previews, p.Pairs, r.stageKeys.matching)
	if r.store.Note(turnsNote, &known) == nil && known.Question == found.Question {
		return known.Quarters, nil
	}
	r.progress.start("Finding which way is up", 1)
	defer r.progress.step()
	cache := newFeatureCache(r.store, cachedPhotos+2*r.Threads)
	photos := upright.Photos{Count: len(p.Photos), Matcher: r.chain.ContextMatcher, Threads: r.Threads}
	photos.Previews = func(i int) (*feature.Set, error) {
		if previews[i] == (store.Key{}) {
			return nil, nil
		}
		features, err := cache.get(previews[i])
		if err != nil {
			return nil, p.Photos[i].explain(err)
		}
		return features.Upright, nil
	}
	var err error
	if found.Quarters, err = photos.Quarters(ctx, p.Pairs); err != nil {
		return nil, err
	}
	return found.Quarters, r.store.PutNote(turnsNote, found)
}

const turnsNote = "turns"

// quartersOfPair is findQuarters for two photos, without a store.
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
	return photos.Quarters(ctx, []pairing.Pair{{A: 0, B: 1}})
}
