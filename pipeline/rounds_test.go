package pipeline

import (
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func TestADenseSetIsMatchedSparselyAndStaysWhole(t *testing.T) {
	const photos, all = 14, 14 * 13 / 2
	job := newJob(t, smallScene(photos), "pairs.enough=3", "detect.max_keypoints=900")
	s := mustRun(t, job)
	if s.Pairs.Matched+s.Pairs.Spared != all || s.Pairs.Matched > all*4/5 || s.Verdict.Lines[0] != "This database will map: all 14 photos are connected." {
		t.Errorf("got %+v, %q", s.Pairs, s.Verdict.Lines)
	}
	sharded := job
	sharded.Out = t.TempDir()
	for _, step := range []struct {
		phase Phase
		shard Shard
	}{{PhaseExtract, Shard{}}, {PhasePairs, Shard{}}, {PhaseMatch, Shard{1, 2}}, {PhaseMatch, Shard{0, 2}}, {PhaseMerge, Shard{}}} {
		sharded.Phase, sharded.Shard = step.phase, step.shard
		mustRun(t, sharded)
	}
	dbtest.RequireSame(t, databaseOf(sharded), databaseOf(job))
}
