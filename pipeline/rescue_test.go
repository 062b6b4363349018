package pipeline

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/match"
)

// sameSizeOnly fails on photos of different sizes, which puts a gap where a test wants one.
type sameSizeOnly struct{ match.Matcher }

func (m sameSizeOnly) Match(a, b *feature.Set) []feature.Match {
	if a.Width != b.Width {
		return nil
	}
	return m.Matcher.Match(a, b)
}

// splitJob has two halves that the first tries cannot join. The second half lies on its side.
func splitJob(t *testing.T, photos int) (Job, *synth.Scene) {
	scene := smallScene(photos)
	for i := photos / 2; i < photos; i++ {
		c := &scene.Cameras[i]
		c.Width, c.Height = c.Height, c.Width
		c.Roll(90)
	}
	job := newJob(t, scene)
	job.Customize = func(s *Stages) { s.Matcher, s.Revision = sameSizeOnly{s.Matcher}, "1" }
	return job, scene
}

func withRescue(t *testing.T, job Job, assignments ...string) Job {
	job.Config = job.Config.Clone()
	require(t, job.Config.Set(append(assignments, "rescue=lightglue", "rescue.max_keypoints=256", "rescue.per_photo=2")...))
	return job
}

func TestRescueJoinsWhatTheFirstTriesLeaveApart(t *testing.T) {
	modeltest.Learned(t)
	first, scene := splitJob(t, 6)
	if verdict := strings.Join(mustRun(t, first).Verdict.Lines, "\n"); !strings.Contains(verdict, "again with --set rescue=lightglue") {
		t.Errorf("no rescue is offered in:\n%s", verdict)
	}
	before := dbtest.Read(t, databaseOf(first))

	job := withRescue(t, first)
	job.NoReport = false
	s := expectWork(t, "with rescue", job, 0, 0)
	if r := s.Rescue; r == nil || r.Pairs > 2*6 || r.Matched != r.Pairs || r.Verified < 3 || !strings.Contains(s.Verdict.Lines[0], "all 6 photos") {
		t.Fatalf("%+v, with the verdict %v", r, s.Verdict.Lines)
	}
	after := dbtest.Read(t, databaseOf(job))
	across, bothKinds := 0, 0
	for _, pair := range after.Pairs {
		a, b, right, second := pair.A-1, pair.B-1, 0, 0
		for _, m := range pair.Inliers {
			p, q := after.Keypoints[a][m.A], after.Keypoints[b][m.B]
			if x, y, _ := scene.Transfer(a, b, float64(p.X), float64(p.Y)); math.Hypot(x-float64(q.X), y-float64(q.Y)) < 3 {
				right++
			}
			if int(m.A) >= len(before.Keypoints[a]) {
				second++
			}
		}
		if second == 0 {
			continue
		}
		if off := epipolarError(scene, a, b, mat3.Matrix(pair.F)); right < len(pair.Inliers)*7/10 || !(off < 2) {
			t.Errorf("photos %d and %d: %d of %d inliers are right, and F is off by %.1f px", a, b, right, len(pair.Inliers), off)
		}
		if a < 3 && b >= 3 {
			across++
		} else if second < len(pair.Inliers) {
			bothKinds++
		}
	}
	if across == 0 || bothKinds < 2 {
		t.Errorf("%d pairs cross the gap, and %d beside it have both kinds of inliers", across, bothKinds)
	}
	if again := expectWork(t, "again", job, 0, 0).Rescue; again.Matched != 0 || again.Pairs != s.Rescue.Pairs {
		t.Errorf("again: %+v", again)
	}

	t.Run("in shards", func(t *testing.T) {
		split := withRescue(t, first)
		split.Out = t.TempDir()
		inShards := 0
		for _, phase := range []Phase{PhaseExtract, PhasePairs, PhaseMatch, PhaseGaps, PhaseRescue, PhaseMerge} {
			if phase == PhaseGaps {
				expectFailure(t, inPhase(split, PhaseRescue, Shard{}), "run --phase gaps first")
			}
			if !phase.Sharded() {
				s = mustRun(t, inPhase(split, phase, Shard{}))
				continue
			}
			for _, shard := range []Shard{{1, 2}, {0, 2}} {
				if done := mustRun(t, inPhase(split, phase, shard)).Rescue; done != nil {
					inShards += done.Matched
				}
			}
		}
		// The later rounds were left to merge.
		if inShards == 0 || inShards == s.Rescue.Pairs || s.Rescue.Matched != s.Rescue.Pairs {
			t.Errorf("the shards made %d second tries of %+v", inShards, s.Rescue)
		}
		dbtest.RequireSame(t, databaseOf(split), databaseOf(job))
	})
}

func TestAFailedPairGetsASecondTry(t *testing.T) {
	modeltest.Learned(t)
	first, scene := splitJob(t, 2)
	a, b := filepath.Join(first.Images, scene.Cameras[0].Name), filepath.Join(first.Images, scene.Cameras[1].Name)
	if pair := must(MatchPhotos(t.Context(), first, a, b)); pair.Label != colmap.Undefined {
		t.Fatalf("the first try gave %v", pair.Label)
	}
	if off := epipolarError(scene, 0, 1, must(MatchPhotos(t.Context(), withRescue(t, first), a, b)).F); !(off < 2) {
		t.Errorf("alone, F is off by %.1f px", off)
	}
	list := filepath.Join(t.TempDir(), "pairs.txt")
	require(t, os.WriteFile(list, []byte(scene.Cameras[0].Name+" "+scene.Cameras[1].Name), 0o644))
	if s := mustRun(t, withRescue(t, first, "pairs=file", "pairs.file="+list)); s.Pairs.Verified != 1 {
		t.Errorf("from a list: %+v", s.Rescue)
	}
}

func TestOnlyRescueNeedsWeightsAndSaysSoAtOnce(t *testing.T) {
	modeltest.Runtime(t)
	first, _ := splitJob(t, 2)
	expectFailure(t, withRescue(t, first), "tiepoint models import aliked-n16.pth")
	if written := must(os.ReadDir(first.Out)); len(written) > 0 {
		t.Errorf("%v was written first", written)
	}
	mustRun(t, first)
}

func TestRescueIsOfferedByTheFlagThatKeepsTheWork(t *testing.T) {
	for preset, want := range map[string]string{"default": "--preset hard", "fast": "--set rescue=lightglue", "hard": "", "lightglue": ""} {
		if got := rescueFlags(must(configs.Preset(preset))); got != want {
			t.Errorf("%s: got %q, want %q", preset, got, want)
		}
	}
}

func TestLightGlueRelatesNoUnrelatedPhotos(t *testing.T) {
	modeltest.Learned(t)
	job := Job{Config: must(configs.Preset("lightglue"))}
	require(t, job.Config.Set("orient=upright", "detect.max_size=640", "detect.max_keypoints=1024"))
	scenes := testenv.Shared(t, "data", "scenes")
	pair := must(MatchPhotos(t.Context(), job, filepath.Join(scenes, "fountain-P11", "images", "0004.jpg"),
		filepath.Join(scenes, "sacre_coeur", "images", "03903474_1471484089.jpg")))
	if pair.Tentative < 15 || pair.Label != colmap.Undefined {
		t.Errorf("%d guesses gave %d inliers; want enough guesses to verify, and no inlier", pair.Tentative, len(pair.Matches))
	}
}
