package pipeline

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

// testdata/format-1 is two rendered photos, and the output folder of a run with
// the preset classic and 200 keypoints. Never regenerate it: add a folder for a
// new format. Its geometry is of revision 1, so that stage alone is redone.
func TestStoredOutputOpensWhole(t *testing.T) {
	stored := filepath.Join("testdata", "format-1")
	for _, phase := range []Phase{"", PhaseMerge} {
		job := Job{Images: filepath.Join(stored, "images"), Out: t.TempDir(), Phase: phase}
		require(t, os.CopyFS(job.Out, os.DirFS(filepath.Join(stored, "out"))))
		job.Config = must(configs.Load(filepath.Join(job.Out, ConfigFile)))
		if s := expectWork(t, "phase "+string(phase), job, 0, 0); s.Pairs.Verified != 1 {
			t.Errorf("got %+v", s)
		}
		want := dbtest.Read(t, filepath.Join(stored, "out", DatabaseFile))
		got := dbtest.Read(t, databaseOf(job))
		// F is mapped anew, and its last bits depend on the CPU.
		if !slices.Equal(got.Points(got.Pairs[0]), want.Points(want.Pairs[0])) {
			t.Error("the matches differ from the stored database's")
		}
	}
}

// testdata/format-1-steered is of the preset default with its first descriptor,
// of 128 values. One photo is on its side, so verifying again has to steer those.
func TestFeaturesOfAnEarlierNetworkStillMerge(t *testing.T) {
	stored := filepath.Join("testdata", "format-1-steered")
	job := Job{Images: filepath.Join(stored, "images"), Out: t.TempDir(), Phase: PhaseMerge}
	require(t, os.CopyFS(job.Out, os.DirFS(filepath.Join(stored, "out"))))
	job.Config = must(configs.Load(filepath.Join(job.Out, ConfigFile)))
	expectWork(t, "merging", job, 0, 0)
	want, got := dbtest.Read(t, filepath.Join(stored, "out", DatabaseFile)), dbtest.Read(t, databaseOf(job))
	// Steering rounds, which can tip a guided match.
	found, before := got.Points(got.Pairs[0]), want.Points(want.Pairs[0])
	kept := slices.DeleteFunc(slices.Clone(before), func(p [4]float64) bool { return !slices.Contains(found, p) })
	if len(kept) < max(50, len(before)*95/100) {
		t.Errorf("%d of the %d stored inliers are kept", len(kept), len(before))
	}
}
