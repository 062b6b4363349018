package pipeline

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
)

func inPhase(job Job, phase Phase, shard Shard) Job {
	job.Phase, job.Shard = phase, shard
	return job
}

func expectFailure(t *testing.T, job Job, want string) {
	t.Helper()
	if _, err := Run(context.Background(), job); err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("phase %q: got %v, want %q", job.Phase, err, want)
	}
}

func TestShardsGiveWhatOneProcessDoes(t *testing.T) {
	// So few pairs for each photo make auto choose, in two rounds.
	job := newJob(t, synth.Survey(1, 14, 240, 180), "pairs.method=auto", "pairs.per_photo=3")
	require(t, os.WriteFile(filepath.Join(job.Images, "broken.jpg"), []byte("\xff\xd8\xff\xe0 no more"), 0o644))
	pairs, merge := inPhase(job, PhasePairs, Shard{}), inPhase(job, PhaseMerge, Shard{})

	expectFailure(t, merge, "run --phase extract and --phase pairs first")
	mustRun(t, inPhase(job, PhaseExtract, Shard{2, 3}))
	mustRun(t, inPhase(job, PhaseExtract, Shard{0, 3}))
	expectFailure(t, pairs, "--phase extract with --shard 1/3, then")
	mustRun(t, inPhase(job, PhaseExtract, Shard{1, 3}))
	mustRun(t, pairs)

	mustRun(t, inPhase(job, PhaseMatch, Shard{1, 3}))
	mustRun(t, inPhase(job, PhaseMatch, Shard{0, 3}))
	expectFailure(t, merge, "--phase match with --shard 2/3, then")
	mustRun(t, inPhase(job, PhaseMatch, Shard{2, 3}))
	s := mustRun(t, merge)
	if s.Images.Extracted != 14 || len(s.Images.Skipped) != 1 || s.Pairs.Matched < 14 || s.Pairs.Matched > 3*14 || s.Pairs.Reused != 0 {
		t.Errorf("the summary does not cover the phases: %+v", s)
	}
	requireSameAsCleanRun(t, job)
	expectWork(t, "merged again", merge, 0, 0)
	expectWork(t, "as one process", job, 0, 0)
}

func TestLaterPhasesNoticeChanges(t *testing.T) {
	scene := smallScene(3)
	job := newJob(t, scene)
	mustRun(t, job)
	mustRun(t, inPhase(job, PhasePairs, Shard{}))

	other := job
	other.Config = quickConfig(t, "detect.max_keypoints=50")
	expectFailure(t, inPhase(other, PhaseMatch, Shard{}), "other settings")
	expectFailure(t, inPhase(other, PhasePairs, Shard{}), "3 of 3 photos")
	copyFile(t, filepath.Join(job.Images, scene.Cameras[0].Name), filepath.Join(job.Images, scene.Cameras[1].Name))
	expectFailure(t, inPhase(job, PhasePairs, Shard{}), "1 of 3 photos")
}

func TestMoreShardsThanWork(t *testing.T) {
	job := newJob(t, smallScene(2))
	for _, phase := range []Phase{PhaseExtract, PhasePairs, PhaseMatch, PhaseMerge} {
		count := map[bool]int{true: 4, false: 1}[inPhase(job, phase, Shard{}).sharded()]
		for i := range count {
			mustRun(t, inPhase(job, phase, Shard{i, count}))
		}
	}
	requireSameAsCleanRun(t, job)
}
