package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/memory"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// photoRecord is all that is held in memory of one photo.
type photoRecord struct {
	Name  string
	Stamp stamp
	// Video names the video that it is a frame of, if it is one.
	Video string
	// Skipped is the reason why the photo is left out, if it is.
	Skipped string
	Info    photo.Info
	// Content stands for the pixels and the mask. Records of earlier releases lack it.
	Content store.Key `json:",omitzero"`
	// Key finds the features that are matched, and FinalKey those that go into
	// the database. They differ for a photo that is matched coarse to fine.
	Key, FinalKey store.Key
	// Previews finds the features that tell which way is up, if the photo has any.
	Previews store.Key `json:",omitzero"`
	// Quarters is the number of clockwise quarter turns that the photo has in its features.
	Quarters int `json:",omitzero"`
}

// fine reports whether the photo is matched coarse to fine.
func (p *photoRecord) fine() bool { return p.FinalKey != p.Key }

// stamp tells a later phase, cheaply, whether a photo or its mask has changed.
type stamp [2]struct{ Size, Modified int64 }

func (r *run) stamp(name string) (s stamp) {
	for i, path := range []string{r.photoPath(name), r.maskOf(name)} {
		if info, err := os.Stat(path); err == nil {
			s[i].Size, s[i].Modified = info.Size(), info.ModTime().UnixNano()
		}
	}
	return s
}

func maskPath(masks, name string) string {
	if masks == "" {
		return ""
	}
	return photo.FindMask(masks, name)
}

// splitUsable adds the skipped records to those skipped before.
func splitUsable(records []photoRecord, earlier []Skipped) (usable []photoRecord, skipped []Skipped) {
	skipped = slices.Clone(earlier)
	for _, record := range records {
		if record.Skipped == "" {
			usable = append(usable, record)
		} else {
			skipped = append(skipped, Skipped{record.Name, record.Skipped})
		}
	}
	slices.SortFunc(skipped, func(a, b Skipped) int { return strings.Compare(a.Name, b.Name) })
	return usable, skipped
}

// extraction is the first phase under way.
type extraction struct {
	*run
	// budget lowers the number of workers while the photos are large.
	budget      *semaphore.Weighted
	budgetBytes int64
	noteBudget  sync.Once
	// fresh holds the keys extracted in this run, so that copies of a photo
	// count alike whichever comes first.
	fresh sync.Map
}

func (r *run) newExtraction() *extraction {
	e := &extraction{run: r, budgetBytes: int64(r.Config.Runtime.Memory) << 20}
	if e.budgetBytes == 0 {
		e.budgetBytes = memory.Available() / 4 * 3
	}
	e.budget = semaphore.NewWeighted(e.budgetBytes)
	return e
}

func (r *run) extract(ctx context.Context, names []string) ([]photoRecord, error) {
	e := r.newExtraction()
	r.noteMissingMasks(names)
	r.progress.start("Extracting features", len(names))
	records := make([]photoRecord, len(names))
	err := workers.Each(ctx, r.Threads, len(names), func(ctx context.Context, i int) error {
		records[i] = photoRecord{Name: names[i], Stamp: r.stamp(names[i]), Video: r.videoOf(names[i]).Name}
		err := e.extractPhoto(ctx, &records[i])
		if unusable, ok := errors.AsType[chain.UnusableError](err); ok {
			records[i].Skipped = unusable.Reason
			r.noteSkipped(names[i], unusable.Reason)
		} else if err != nil {
			return fmt.Errorf("extracting %s: %w", r.photoPath(names[i]), err)
		}
		r.progress.step()
		return nil
	})
	return records, err
}

func (r *run) noteMissingMasks(names []string) {
	if r.Config.Masks == "" {
		return
	}
	bare := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return r.maskOf(name) != "" })
	if len(bare) > 0 {
		r.progress.notef("%d of %d photos have no mask and are used whole. The mask of %q would be %s.png.",
			len(bare), len(names), bare[0], filepath.Join(r.Config.Masks, bare[0]))
	}
}

// contentKey hashes a photo and its mask.
func contentKey(file *chain.File) (store.Key, error) {
	pixels, err := store.FileKey(file.Path)
	if err != nil {
		return store.Key{}, file.Unusable(err)
	}
	var mask store.Key
	if file.Mask != "" {
		if mask, err = store.FileKey(file.Mask); err != nil {
			return store.Key{}, chain.UnusableError{Path: file.Path, Reason: fmt.Sprintf("cannot read its mask: %v", err)}
		}
	}
	// Files that decode as they always did keep their keys.
	if revision := file.Info.PixelRevision; revision > 0 {
		pixels = store.NewKey(pixels, revision)
	}
	return store.NewKey(pixels, mask), nil
}

func (e *extraction) extractPhoto(ctx context.Context, record *photoRecord) error {
	clock := e.stats.Stopwatch()
	file, err := chain.OpenFile(e.photoPath(record.Name), e.maskOf(record.Name))
	if err != nil {
		return err
	}
	content, err := contentKey(file)
	if err != nil {
		return err
	}
	clock.Lap(stats.Read)

	if file.Info.Equirectangular = isSphere(e.Config.Camera, file.Info); file.Info.Equirectangular {
		content = store.NewKey(content, "sphere")
	}
	record.Info, record.Content = file.Info, content
	extracted := 0
	for i, pass := range e.chain.Passes(file.Info) {
		key := e.stageKeys.features(content, pass)
		if i == 0 {
			record.Key = key
		}
		record.FinalKey = key
		features, err := e.features(ctx, file, pass, key)
		if err != nil {
			return err
		}
		if len(features.Upright.Frames) == 0 {
			return file.NoKeypoints()
		}
		if _, fresh := e.fresh.Load(key); fresh {
			extracted = 1
		}
	}
	e.stats.Add(stats.Totals{Extracted: extracted})
	if pass, needed := e.chain.PreviewPass(file.Info); needed {
		record.Previews = previewsKey(record.Key)
		_, err = e.features(ctx, file, pass, record.Previews)
	}
	return err
}

// features extracts and stores them, unless they are stored.
func (e *extraction) features(ctx context.Context, file *chain.File, pass chain.Pass, key store.Key) (*result.Features, error) {
	features, err := e.store.Features(key, store.Everything)
	if errors.Is(err, store.ErrMissing) {
		e.fresh.Store(key, true)
		if features, err = e.extractWithinBudget(ctx, file, pass); err == nil {
			err = e.store.PutFeatures(key, features)
		}
	}
	return features, err
}

// Past this size, memory goes back to the system before the next photo starts,
// since the collector would otherwise let the heap double first.
const largePhotoBytes = 256 << 20

func (e *extraction) extractWithinBudget(ctx context.Context, file *chain.File, pass chain.Pass) (*result.Features, error) {
	// A photo that needs more than all gets all, and runs alone.
	need := min(e.chain.PeakBytes(file, pass), e.budgetBytes)
	if !e.budget.TryAcquire(need) {
		e.noteBudget.Do(func() {
			e.progress.notef("Using fewer workers on large photos, to stay within %d MiB (runtime.memory).", e.budgetBytes>>20)
		})
		if err := e.budget.Acquire(ctx, need); err != nil {
			return nil, err
		}
	}
	defer e.budget.Release(need)
	if need > largePhotoBytes {
		defer debug.FreeOSMemory()
	}
	return e.chain.Extract(ctx, file, pass)
}
