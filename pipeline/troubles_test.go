package pipeline

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
)

func TestAPositionWithoutAltitudeChoosesPairsButIsNoPrior(t *testing.T) {
	job := Job{Images: t.TempDir(), Out: t.TempDir(), Config: quickConfig(t, "pairs=spatial"), NoReport: true}
	for _, name := range []string{"altitude-ref-3.jpg", "no-altitude.jpg"} {
		copyFile(t, filepath.Join(job.Images, name), testenv.Shared(t, "data", "troubles", "files", name))
	}
	if summary := mustRun(t, job); summary.Pairs.Matched != 1 {
		t.Errorf("got %+v", summary.Pairs)
	}
	db := must(colmap.Open(databaseOf(job)))
	defer db.Close()
	if images := must(db.Images()); images[0].GPS == nil || images[0].GPS.Altitude != -400 || images[1].GPS != nil {
		t.Errorf("the priors are %+v and %+v", images[0].GPS, images[1].GPS)
	}
}

func TestOnlyPhotosThatDecodeAnewLoseTheirStoredFeatures(t *testing.T) {
	for name, keeps := range map[string]bool{"no-altitude.jpg": true, "alpha.heic": false} {
		path := testenv.Shared(t, "data", "troubles", "files", name)
		released := store.NewKey(must(store.FileKey(path)), store.Key{})
		if got := must(contentKey(must(chain.OpenFile(path, "")))) == released; got != keeps {
			t.Errorf("%s keeps its key: %v", name, got)
		}
	}
}

func troubleJob(t *testing.T, name string) Job {
	t.Helper()
	config := quickConfig(t, "detect.max_keypoints=1500", "detect.doubling=false", "orient=upright", "tracks=none")
	return Job{Images: testenv.Shared(t, "data", "troubles", name, "images"), Out: t.TempDir(), Config: config, NoReport: true}
}

func TestTheMatchesAndSerialNumbersTellCamerasApart(t *testing.T) {
	for name, ratio := range map[string]float64{"digital-zoom": 2, "two-bodies": 1} {
		job := troubleJob(t, name)
		mustRun(t, job)
		cameras := must(dbtest.Open(t, databaseOf(job)).Cameras())
		if len(cameras) != 2 {
			t.Fatalf("%s has the cameras %v", name, cameras)
		}
		a, b := cameras[0].Params[0], cameras[1].Params[0]
		if math.Abs(min(a, b)/719-1) > 0.1 || math.Abs(max(a, b)/min(a, b)/ratio-1) > 0.1 {
			t.Errorf("%s has the focal lengths %.0f and %.0f", name, a, b)
		}
	}
}

func TestNoInlierLiesOnAVehiclesBody(t *testing.T) {
	job := troubleJob(t, "bonnet")
	if summary := mustRun(t, job); len(summary.Graph.Unmoving) != 10 || summary.Pairs.Verified < 9 {
		t.Errorf("got %+v and %+v", summary.Graph, summary.Pairs)
	}
	body := 0.7 * float64(must(dbtest.Open(t, databaseOf(job)).Cameras())[0].Height)
	db := dbtest.Read(t, databaseOf(job))
	for _, pair := range db.Pairs {
		for _, p := range db.Points(pair) {
			if max(p[1], p[3]) > body {
				t.Fatalf("photos %d and %d have the inlier %v", pair.A, pair.B, p)
			}
		}
	}
}

func TestAStripOfWallpaperDoesNotFoldARoom(t *testing.T) {
	job := Job{Images: t.TempDir(), Out: t.TempDir(), Config: must(configs.Preset("default")), NoReport: true}
	modeltest.Runtime(t)
	for _, name := range []string{"0001.jpg", "0008.jpg", "0018.jpg", "0025.jpg", "0033.jpg", "0089.jpg", "0094.jpg", "0103.jpg"} {
		copyFile(t, filepath.Join(job.Images, name), testenv.Shared(t, "data", "captures", "fox", "images", name))
	}
	dropped := map[string]bool{}
	for _, d := range mustRun(t, job).Graph.Dropped {
		dropped[d.A+" "+d.B] = true
	}
	// The first pair matches all of its small overlap, on two different stretches of one pattern.
	if !dropped["0001.jpg 0094.jpg"] || dropped["0094.jpg 0103.jpg"] || dropped["0033.jpg 0094.jpg"] {
		t.Errorf("dropped %v", dropped)
	}
}

func TestAFacadeThatFillsThePhotosMovesWithTheScene(t *testing.T) {
	modeltest.Published(t)
	job := Job{Images: testenv.Shared(t, "data", "scenes", "entry-P10", "images"), Out: t.TempDir(), Config: must(configs.Preset("desdis")), NoReport: true}
	require(t, job.Config.Set("match.ratio=0.95", "geometry=auto", "graph=auto", "detect.max_keypoints=6700"))
	if summary := mustRun(t, job); len(summary.Graph.Unmoving) > 0 || summary.Pairs.Verified < 44 {
		t.Errorf("got %+v and %+v", summary.Graph, summary.Pairs)
	}
}
