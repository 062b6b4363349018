package rig

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
)

const stereo = `[{"cameras": [
  {"image_prefix": "right\\", "cam_from_rig_rotation": [0, 0, "1.0", 0], "cam_from_rig_translation": [-0.11, 0, 0], "note": "spare"},
  {"image_prefix": "left/", "ref_sensor": "true", "camera_model_name": "pinhole", "camera_params": [400, 410, 320, 240]}
]}]`

func TestReadPutsTheReferenceFirst(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rig_config.json")
	if err := os.WriteFile(path, []byte("\ufeff"+strings.ReplaceAll(stereo, "\n", "\r\n")), 0o666); err != nil {
		t.Fatal(err)
	}
	got, err := Read(path)
	want := []Rig{{
		{Prefix: "left/", Model: "PINHOLE", Params: []float64{400, 410, 320, 240}},
		{Prefix: "right/", FromRig: &colmap.Pose{Rotation: [4]float64{2: 1}, Translation: [3]float64{-0.11}}},
	}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`240]}`, `240]},`, "line 4"},
		{stereo, `{"cameras": []}`, "not a list of rigs"},
		{`"true"`, `false`, "rig 1 has 0 cameras"},
		{`"true"`, `"yes"`, "camera 2: ref_sensor is yes"},
		{`"note"`, `"camera_parms"`, `unknown key "camera_parms"`},
		{`"left/"`, `"rig"`, "could have both"},
		{`"image_prefix": "left/",`, ``, "no image_prefix"},
		{`"1.0"`, `90`, "unit quaternion"},
		{`"1.0"`, `"1,0"`, `holds "1,0"`},
		{`left`, "l\xe9ft", "line 3 is in a legacy code page"},
		{`[-0.11, 0, 0]`, `null`, "give 4 (w, x, y, z) and 3"},
		{`"note": "spare"`, `"ref_sensor": true`, "defines the rig's frame"},
		{`400, `, ``, "PINHOLE takes 4 parameters"},
		{`"pinhole"`, `null`, "needs a camera_model_name"},
	} {
		if _, err := parse(strings.Replace(stereo, c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %q", c.new, err, c.want)
		}
	}
}

func TestPhotosOfNeighbouringInstantsArePaired(t *testing.T) {
	rigs := []Rig{{{Prefix: "l/"}, {Prefix: "r/"}}}
	layouts, err := Assign(rigs, []string{"l/1", "l/2", "l/3", "other", "r/1", "r/3"}, strings.Compare)
	if err != nil || !reflect.DeepEqual(layouts[0].Frames, [][]int{{0, 4}, {1, -1}, {2, 5}}) {
		t.Fatalf("got %v, %v", layouts, err)
	}
	if got := layouts[0].Pairs(); !reflect.DeepEqual(got, [][2]int{{0, 4}, {0, 1}, {1, 4}, {1, 2}, {1, 5}, {2, 5}}) {
		t.Errorf("got %v", got)
	}
	for want, names := range map[string][]string{`image_prefix "r/"`: {"l/1"}, "same name": {"l/1", "r/2"}} {
		if _, err := Assign(rigs, names, strings.Compare); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", names, err)
		}
	}
}
