package colmap_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func TestRigsAreReadBackAndByPycolmap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "database.db")
	w, err := colmap.Create(path)
	dbtest.Must(t, err)
	defer w.Abort()
	for range 4 {
		_, err := w.AddCamera(colmap.NewCamera(colmap.SimpleRadial, 64, 48, 50))
		dbtest.Must(t, err)
	}
	for i, camera := range []int{1, 2, 3, 1, 2, 4} {
		_, err := w.AddImage(colmap.Image{Name: fmt.Sprint(i), CameraID: camera}, nil)
		dbtest.Must(t, err)
	}
	posed := &colmap.Pose{Rotation: [4]float64{0.6, 0, 0.8, 0}, Translation: [3]float64{1, 2, 3}}
	rig := colmap.Rig{Sensors: []colmap.Sensor{{CameraID: 2}, {CameraID: 1, FromRig: posed}, {CameraID: 3}}}
	for _, wrong := range [][][]int{{{1, 4}}, {{1, 6}}, {{1, 2}, {1}}, {{7}}} {
		if rig.Frames = wrong; w.AddRig(rig) == nil {
			t.Errorf("the frames %v were accepted", wrong)
		}
	}
	rig.Frames = [][]int{{1, 2, 3}, {4, 5}}
	dbtest.Must(t, w.AddRig(rig))
	dbtest.Must(t, w.Commit())
	if got, err := dbtest.Open(t, path).Rigs(); err != nil || !reflect.DeepEqual(got, []colmap.Rig{rig}) {
		t.Errorf("got %+v, %v", got, err)
	}
	dbtest.Python(t, filepath.Dir(path), []string{"pycolmap"}, `
import pycolmap as p
db = p.Database.open("database.db")
rig, lone = db.read_all_rigs()
pose = rig.sensor_from_rig(p.sensor_t(p.SensorType.CAMERA, 1))
assert rig.ref_sensor_id.id == 2 and rig.num_sensors() == 3 and lone.num_sensors() == 1
assert list(pose.rotation.quat) == [0, 0.8, 0, 0.6] and list(pose.translation) == [1, 2, 3]
assert [(f.rig_id, sorted(d.id for d in f.data_ids)) for f in db.read_all_frames()] == [(2, [1, 2, 3]), (2, [4, 5]), (4, [6])]`)
}
