package pipeline

import (
	"database/sql"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
)

func TestFlatPairsAreStoredWithTheirLabelAndNoTranslation(t *testing.T) {
	for name, c := range map[string]struct {
		scene *synth.Scene
		want  colmap.Config
	}{
		"panorama": {synth.Panorama(1, 2, 640, 480), colmap.Panoramic},
		"wall":     {synth.Wall(1, 2, 640, 480), colmap.Planar},
		"copies":   {synth.Orbit(1, 1, 640, 480), colmap.Panoramic},
	} {
		t.Run(name, func(t *testing.T) {
			modeltest.Runtime(t)
			job := newJob(t, c.scene)
			job.Config = configs.Default()
			if len(c.scene.Cameras) == 1 {
				copyFile(t, filepath.Join(job.Images, "copy.jpg"), filepath.Join(job.Images, c.scene.Cameras[0].Name))
			}
			mustRun(t, job)
			pair := dbtest.Read(t, databaseOf(job)).Pairs[0]
			if pair.Config != c.want || len(pair.Inliers) < 100 || pair.H == [9]float64{} || pair.E != [9]float64{} {
				t.Errorf("label %d, %d inliers, H %v, E %v", pair.Config, len(pair.Inliers), pair.H, pair.E)
			}
			db := must(sql.Open("sqlite3", databaseOf(job)))
			defer db.Close()
			var translation []byte
			require(t, db.QueryRow("SELECT tvec FROM two_view_geometries").Scan(&translation))
			if slices.ContainsFunc(translation, func(b byte) bool { return b != 0 }) {
				t.Errorf("a translation is stored: %v", translation)
			}
		})
	}
}
