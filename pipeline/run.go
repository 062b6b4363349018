package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// run is one job under way.
type run struct {
	Job
	chain     *chain.Chain
	stageKeys stageKeys
	store     *store.Store
	stats     *stats.Counter
	progress  *reporter
	started   time.Time

	// videos are sorted by name.
	videos        []videoRecord
	pairingPhotos *pairing.Photos
}

// Run does a job. A photo that cannot be used is listed in the summary and
// stops nothing. If Run fails or ctx ends, the work finished so far is kept,
// and an earlier database stays as it was.
func Run(ctx context.Context, job Job) (*Summary, error) {
	job = job.withDefaults()
	if err := job.Validate(); err != nil {
		return nil, err
	}
	r := &run{Job: job, stats: stats.NewCounter(), progress: &reporter{listener: job.Progress}, started: time.Now()}
	var files *listing
	var err error
	if job.Phase == "" || job.Phase == PhaseExtract || job.Phase == PhasePairs {
		if files, err = r.list(); err != nil {
			return nil, err
		}
	}
	if err := obtainRescueWeights(ctx, job.Config, r.progress); err != nil {
		return nil, err
	}
	extracts := job.Phase == "" || job.Phase == PhaseExtract || job.Phase == PhasePairs && chain.TurnsPhotos(job.Config)
	if r.chain, err = newChain(ctx, job, extracts, r.stats, r.progress); err != nil {
		return nil, err
	}
	defer r.chain.Close()
	r.stageKeys = newStageKeys(job.Config, r.chain)
	release, err := r.openStore()
	if err != nil {
		return nil, err
	}
	defer release()
	if files != nil {
		if err := r.addFrames(ctx, files); err != nil {
			return nil, err
		}
	}

	switch job.Phase {
	case PhaseExtract:
		return r.extractPhase(ctx, files)
	case PhasePairs:
		return r.pairsPhase(ctx, files)
	case PhaseMatch:
		return r.matchPhase(ctx)
	case PhaseGaps:
		return r.gapsPhase(ctx)
	case PhaseRescue:
		return r.rescuePhase(ctx)
	case PhaseMerge:
		return r.mergePhase(ctx)
	}
	return r.allPhases(ctx, files)
}

// Prepare finds the mistakes in a job that can be found before any work, and
// fetches the runtime and the weights that it needs. It writes nothing to the
// output folder. Call it before handing phases to machines without a network.
func Prepare(ctx context.Context, job Job) error {
	job = job.withDefaults()
	if err := job.Validate(); err != nil {
		return err
	}
	if _, err := (&run{Job: job, progress: &reporter{}}).list(); err != nil {
		return err
	}
	// The provider may exist only on the machines that do the work.
	job.Config = job.Config.Clone()
	job.Config.Runtime.Provider = "cpu"
	progress := &reporter{listener: job.Progress}
	c, err := newChain(ctx, job, true, stats.NewCounter(), progress)
	if err != nil {
		return err
	}
	defer c.Close()
	if !chain.Rescues(job.Config) {
		return nil
	}
	second, err := (&run{Job: job, chain: c, stats: stats.NewCounter(), progress: progress}).secondRun(ctx)
	if err == nil {
		second.chain.Close()
	}
	return err
}

func (r *run) allPhases(ctx context.Context, files *listing) (*Summary, error) {
	photos, err := r.extractAndRecord(ctx, files.names)
	if err != nil {
		return nil, err
	}
	plan, err := r.choosePairs(ctx, photos, files.skipped)
	if err != nil {
		return nil, err
	}
	var summary *Summary
	err = r.withPairs(plan, func(pairs *pairWork) error {
		if err := pairs.estimate(ctx); err != nil {
			return err
		}
		if err := pairs.match(ctx, "Matching pairs", plan.Pairs); err != nil {
			return err
		}
		summary, err = r.finish(ctx, pairs)
		return err
	})
	return summary, err
}

func (r *run) openStore() (release func(), err error) {
	if r.store, err = store.Open(r.Out); err != nil {
		return nil, fmt.Errorf("cannot use the output folder: %w", err)
	}
	if r.sharded() {
		release, err = r.store.LockPart(shardName(r.Phase, r.Shard))
	} else {
		release, err = r.store.Lock()
	}
	switch {
	case errors.Is(err, store.ErrBusy):
		return nil, fmt.Errorf("%s is %w: wait for it to end, or choose another output folder", r.Out, err)
	case errors.Is(err, store.ErrNoLocks):
		r.progress.notef("Cannot lock %s, since %v. Do not start a second run on it.", r.Out, err)
		return func() {}, nil
	case err == nil && !r.sharded():
		r.store.Sweep()
		atomicfile.Sweep(r.Out)
	}
	return release, err
}

func shardName(phase Phase, shard Shard) string {
	return fmt.Sprintf("%s-%d-of-%d", phase, shard.Index, shard.Count)
}

// completePairs does what needs all first-round pairs, up to the last of the first tries.
func (w *pairWork) completePairs(ctx context.Context) error {
	if err := w.identifyLenses(ctx); err != nil {
		return err
	}
	return w.extendPairs(ctx)
}

// finish goes from the first round of pairs to the output files.
func (r *run) finish(ctx context.Context, pairs *pairWork) (*Summary, error) {
	if err := pairs.completePairs(ctx); err != nil {
		return nil, err
	}
	judged, err := pairs.judgedScene(ctx)
	if err != nil {
		return nil, err
	}
	verified, err := pairs.writeDatabase(ctx, judged)
	if err != nil {
		return nil, err
	}
	if err := r.syncImages(pairs.plan.Photos); err != nil {
		return nil, err
	}
	if err := r.cutSpheres(ctx, pairs.plan.Photos); err != nil {
		return nil, err
	}
	if err := r.writeConfig(); err != nil {
		return nil, err
	}
	decisions := summarizeGraph(judged)
	verdict, err := r.review(ctx, pairs.plan, decisions)
	if err != nil {
		return nil, err
	}
	summary := r.summary(len(pairs.plan.Photos), len(pairs.plan.Pairs), pairs.plan.Skipped)
	summary.Pairs.Spared = len(pairs.plan.Reserve)
	summary.Pairs.Verified, summary.Graph, summary.Verdict = verified, decisions, verdict
	if pairs.both != nil {
		if summary.Rescue, err = pairs.both.summarize(judged); err != nil {
			return nil, err
		}
	}
	if summary.Images.Folder, err = filepath.Abs(r.ImagePath()); err != nil {
		return nil, err
	}
	if err := summary.write(filepath.Join(r.Out, SummaryFile)); err != nil {
		return nil, err
	}
	return summary, r.store.RemoveNotes(statsNote)
}

// totals adds this process's wall time to the counts.
func (r *run) totals() stats.Totals {
	done := r.stats.Totals()
	done.Seconds[stats.Wall] = (time.Duration(done.Seconds[stats.Wall]*1e9) + time.Since(r.started)).Round(time.Millisecond).Seconds()
	return done
}

func (r *run) summary(photos, pairs int, skipped []Skipped) *Summary {
	done := r.totals()
	// Phases that were run again for changed photos may have done more than is left.
	extracted, matched := min(done.Extracted, photos), min(done.Matched, pairs)
	screened := min(done.Screened, pairs-matched)
	return &Summary{
		Version: summaryVersion,
		Images:  ImageCounts{Extracted: extracted, Reused: photos - extracted, Skipped: append([]Skipped{}, skipped...)},
		Pairs:   PairCounts{Matched: matched, Screened: screened, Reused: pairs - matched - screened},
		Videos:  r.videoSummaries(),
		Seconds: done.Seconds,
	}
}

// writeConfig sets aside a file that the user wrote or edited, to keep their comments.
func (r *run) writeConfig() error {
	path := filepath.Join(r.Out, ConfigFile)
	if text, err := os.ReadFile(path); err == nil {
		if old, err := configs.Load(path); err != nil || !bytes.Equal(old.YAML(), text) {
			backup := fmt.Sprintf("%s.%s.bak", path, store.NewKey(text).String()[:6])
			if err := atomicfile.WriteBytes(backup, text); err != nil {
				return err
			}
			r.progress.notef("The earlier %s is kept as %s.", ConfigFile, backup)
		}
	}
	return atomicfile.WriteBytes(path, r.Config.YAML())
}
