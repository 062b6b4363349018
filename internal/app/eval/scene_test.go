package eval

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestChallengeLayouts(t *testing.T) {
	dir, out := orbit(t, 1, 3), t.TempDir()
	output(t, testenv.Python(t, "h5py", "pycolmap"), "testdata/imc_layouts.py", dir, out)
	truth, scenes := must(Load(dir))[0], must(Load(out))
	if len(scenes) != 2 {
		t.Fatalf("%d scenes", len(scenes))
	}
	numbers := func(v view) []float64 { return slices.Concat(v.calibration[:], v.pose.R[:], v.pose.T[:]) }
	for _, scene := range scenes {
		if scene.Name != "town" || !slices.Equal(scene.pairs, []namePair{{"0001.jpg", "0000.jpg"}}) {
			t.Errorf("%s has the pairs %v", scene.Name, scene.pairs)
		}
		for _, name := range scene.photos() {
			if got, want := numbers(scene.views[name]), numbers(truth.views[name]); !floats.EqualApprox(got, want, 1e-6) {
				t.Errorf("%s in %s is %v, want %v", name, scene.Images, got, want)
			}
		}
		// This pair is listed against the order of names.
		if maa := must(Runner{Work: t.TempDir(), Seeds: 1, ScoredOnly: true}.Measure(t.Context(), scene, classic())).Figures[StereoMAA]; maa.Mean < 0.8 {
			t.Errorf("mAA %v in %s", maa.Mean, scene.Images)
		}
	}

	// No damage to a file makes the reader panic, hang or invent numbers.
	file := hdf5(must(os.ReadFile(filepath.Join(out, "2021/town/set_100/calibration/calibration_0000.h5"))))
	for i := range file {
		file[i] ^= 0xff
		for name, values := range file.arrays() {
			if len(values) > len(file)/4 {
				t.Fatalf("with byte %d changed, %s has %d values", i, name, len(values))
			}
		}
		file[i] ^= 0xff
		file[:i].arrays()
	}
}

func TestBadScenesAreExplained(t *testing.T) {
	const camera, pose = "1 PINHOLE 4 4 5 5 2 2\n", " 1 0 0 0 0 0 0 1 "
	for want, files := range map[string]map[string]string{
		"holds no scene":           {"notes.txt": ""},
		"cameras.txt:2: expected":  {"model/cameras.txt": "# comment\n1 PINHOLE 4 4 five\n"},
		"do not fit":               {"model/cameras.txt": "1 PINHOLE 4 4 5\n"},
		"images.txt:1: a.jpg has":  {"model/cameras.txt": "", "model/images.txt": "1" + pose + "a.jpg\n"},
		"no pair to score":         {"model/cameras.txt": camera, "model/images.txt": "1" + pose + "a.jpg\n"},
		"lacks my photo.jpg":       {"model/cameras.txt": camera, "model/images.txt": "1" + pose + "my photo.jpg\n1 2 3\n2" + pose + "z.jpg\n"},
		"cameras.bin is damaged":   {"sparse/0/cameras.bin": "\xff\xff\xff\xff\xff\xff\xff\xff", "sparse/0/images.bin": ""},
		"is not a homography":      {"H_1_2": "1 0 0 0 1 0 0 0"},
		"needs photos named 1 and": {"H_1_2": "1 0 0 0 1 0 0 0 1"},
		"not a NumPy array":        {"new-vis-pairs/keys-th-0.1.npy": "\x93NUM"},
		`no column "covisibility"`: {"pair_covisibility.csv": "pair\n"},
	} {
		dir := t.TempDir()
		for name, text := range files {
			must(0, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
			must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
		}
		if _, err := Load(dir); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), dir) {
			t.Errorf("got %v, want the folder and %q", err, want)
		}
	}
}
