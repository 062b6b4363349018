package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// The names, or the starts of the names, of the notes that phases leave.
const (
	extractNote = string(PhaseExtract)
	planNote    = "plan"
	rescueNote  = "second-tries"
	shardsNote  = "shards"
	statsNote   = "effort" // stored folders have this name
)

// manifest is what one shard of the first phase found.
type manifest struct {
	Settings store.Key
	Shards   int
	Photos   []photoRecord
}

func (r *run) extractPhase(ctx context.Context, files *listing) (*Summary, error) {
	var names []string
	for i := r.Shard.Index; i < len(files.names); i += r.Shard.Count {
		names = append(names, files.names[i])
	}
	photos, err := r.extractAndRecord(ctx, names)
	if err != nil {
		return nil, err
	}
	usable, skipped := splitUsable(photos, nil)
	return r.summary(len(usable), 0, skipped), r.leaveStats()
}

// extractAndRecord serves whole runs too, so that any later phase can follow one.
func (r *run) extractAndRecord(ctx context.Context, names []string) ([]photoRecord, error) {
	photos, err := r.extract(ctx, names)
	if err != nil {
		return nil, err
	}
	return photos, r.store.PutNote(shardName(PhaseExtract, r.Shard), manifest{extractionSettings(r.Config), r.Shard.Count, photos})
}

func (r *run) pairsPhase(ctx context.Context, files *listing) (*Summary, error) {
	photos, err := r.collectManifests(files.names)
	if err != nil {
		return nil, err
	}
	plan, err := r.choosePairs(ctx, photos, files.skipped)
	if err != nil {
		return nil, err
	}
	err = r.withPairs(plan, func(pairs *pairWork) error { return pairs.estimate(ctx) })
	if err != nil {
		return nil, err
	}
	return r.summary(len(plan.Photos), len(plan.Pairs), plan.Skipped), r.leaveStats()
}

// collectManifests returns the record of each photo, or names the shards that owe some.
func (r *run) collectManifests(names []string) ([]photoRecord, error) {
	notes, err := r.store.NoteNames(extractNote)
	if err != nil {
		return nil, err
	}
	records, shards := map[string]photoRecord{}, 1
	for _, note := range notes {
		var m manifest
		if err := r.store.Note(note, &m); err != nil && !errors.Is(err, store.ErrMissing) {
			return nil, err
		} else if err != nil || m.Settings != extractionSettings(r.Config) {
			continue
		}
		shards = m.Shards
		for _, record := range m.Photos {
			if record.Stamp == r.stamp(record.Name) {
				records[record.Name] = record
			}
		}
	}
	photos := make([]photoRecord, len(names))
	var owed []string
	owing := map[int]bool{}
	for i, name := range names {
		var found bool
		if photos[i], found = records[name]; !found {
			owed, owing[i%shards] = append(owed, name), true
		}
	}
	if len(owed) > 0 {
		return nil, fmt.Errorf("%d of %d photos, such as %q, are not extracted with these settings or have changed since: %s",
			len(owed), len(names), owed[0], runShards(PhaseExtract, owing, shards))
	}
	return photos, nil
}

func (r *run) matchPhase(ctx context.Context) (*Summary, error) {
	plan, err := r.readPlan()
	if err != nil {
		return nil, err
	}
	if err := r.store.PutNote(shardsNote, r.Shard.Count); err != nil {
		return nil, err
	}
	share := shareOf(plan.Pairs, r.Shard)
	err = r.withPairs(plan, func(pairs *pairWork) error { return pairs.match(ctx, "Matching pairs", share) })
	if err != nil {
		return nil, err
	}
	return r.summary(len(plan.Photos), len(share), plan.Skipped), r.leaveStats()
}

// shareOf gives a shard neighbouring pairs, which have photos in common.
func shareOf[T any](all []T, shard Shard) []T {
	return all[len(all)*shard.Index/shard.Count : len(all)*(shard.Index+1)/shard.Count]
}

func (r *run) mergePhase(ctx context.Context) (*Summary, error) {
	plan, err := r.readPlan()
	if err != nil {
		return nil, err
	}
	var summary *Summary
	err = r.withPairs(plan, func(pairs *pairWork) error {
		if err := errors.Join(pairs.verifyShards(ctx), r.gatherStats()); err != nil {
			return err
		}
		summary, err = r.finish(ctx, pairs)
		return err
	})
	return summary, err
}

// verifyShards gives a current geometry to every pair that the shards have matched, or names those that owe some.
func (w *pairWork) verifyShards(ctx context.Context) error {
	unverified, err := w.requireMatched()
	if err != nil {
		return err
	}
	return w.match(ctx, "Verifying pairs again", unverified)
}

// requireMatched returns the pairs that have matches, but only the geometry of
// an earlier release or of other settings.
func (w *pairWork) requireMatched() (unverified []pairing.Pair, err error) {
	shards := 1
	if err := w.store.Note(shardsNote, &shards); err != nil && !errors.Is(err, store.ErrMissing) {
		return nil, err
	}
	owed, owing := 0, map[int]bool{}
	for i := range shards {
		missing, err := w.missing(shareOf(w.plan.Pairs, Shard{i, shards}))
		if err != nil {
			return nil, err
		}
		for _, t := range missing {
			if t.hasMatches {
				unverified = append(unverified, t.Pair)
			} else {
				owed, owing[i] = owed+1, true
			}
		}
	}
	if owed > 0 {
		return nil, fmt.Errorf("%d of %d pairs are not matched with these settings: %s",
			owed, len(w.plan.Pairs), runShards(PhaseMatch, owing, shards))
	}
	return unverified, nil
}

// runShards is the remedy for missing shards.
func runShards(phase Phase, owing map[int]bool, count int) string {
	const then = ", then this phase again; finished work is kept"
	if count == 1 {
		return fmt.Sprintf("run --phase %s%s", phase, then)
	}
	var shards []string
	for _, i := range slices.Sorted(maps.Keys(owing)) {
		shards = append(shards, "--shard "+Shard{i, count}.String())
	}
	return fmt.Sprintf("run --phase %s with %s%s", phase, someOf(shards, 20), then)
}

// someOf lists items, up to a limit.
func someOf(items []string, limit int) string {
	if len(items) <= limit {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:limit], ", "), len(items)-limit)
}

func (r *run) readPlan() (*plan, error) {
	var p plan
	switch err := r.store.Note(planNote, &p); {
	case errors.Is(err, store.ErrMissing):
		return nil, fmt.Errorf("no pairs have been chosen in %s: run --phase extract and --phase pairs first", filepath.Clean(r.Out))
	case err != nil:
		return nil, err
	case p.Settings != planSettings(r.Config):
		return nil, invalidf("the pairs in %s were chosen with other settings: give every phase the same --preset, --config and --set",
			filepath.Clean(r.Out))
	}
	r.videos = p.Videos
	return &p, nil
}

func (r *run) leaveStats() error { return r.store.PutNote(statsNote+"-"+rand.Text(), r.totals()) }

func (r *run) gatherStats() error {
	notes, err := r.store.NoteNames(statsNote)
	for _, note := range notes {
		var earlier stats.Totals
		if r.store.Note(note, &earlier) == nil {
			r.stats.Add(earlier)
		}
	}
	return err
}
