package pipeline

import (
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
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
