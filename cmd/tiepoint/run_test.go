package main

import (
	"encoding/csv"
	"encoding/json"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func TestMistakesGetOneMessageBeforeAnyWork(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	scene := synth.Orbit(1, 1, 64, 48)
	dbtest.Must(t, scene.WriteImages("photos"))
	photo := filepath.Join("photos", scene.Cameras[0].Name)
	dbtest.Must(t, os.Mkdir("empty", 0o755))
	dbtest.Must(t, os.WriteFile("bad.yaml", []byte("seed: 1\nmach: {}\n"), 0o644))
	dbtest.Must(t, os.WriteFile("pairs.txt", []byte("\nnope.jpg other.jpg\n"), 0o644))
	t.Setenv("TIEPOINT_COLMAP", "no-such-colmap")
	t.Setenv("TIEPOINT_OFFLINE", "1")
	t.Setenv("TIEPOINT_CACHE", t.TempDir())
	t.Setenv("TIEPOINT_MODELS", "")
	const run = "run photos -o out "
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"rnu", exitUsage, "run"},
		{"run photos", exitUsage, `"output" not set`},
		{"run fotos -o out", exitUsage, `"fotos" does not exist`},
		{"run bad.yaml -o out", exitUsage, "is a file"},
		{"run photos -o photos", exitUsage, "never written to"},
		{"run empty -o out", exitFailed, "holds no photo"},
		{run + "--preset fats", exitUsage, "did you mean"},
		{run + "--preset paper --config bad.yaml", exitUsage, "preset"},
		{run + "--config bad.yaml", exitUsage, `bad.yaml, line 2: unknown key "mach"; did you mean "match"`},
		{run + "--config gone.yaml", exitUsage, "gone.yaml"},
		{run + "--masks gone", exitUsage, "masks: cannot open"},
		{run + "--threads -1", exitUsage, "--threads"},
		{run + "--phase all", exitUsage, "unknown phase"},
		{run + "--shard 0/2", exitUsage, "needs --phase"},
		{run + "--phase match --shard 2/2", exitUsage, "from 0 to N-1"},
		{run + "--phase match --shard 1", exitUsage, "I/N"},
		{run + "--map", exitUsage, "TIEPOINT_COLMAP"},
		{run + "--set pairs.method=file --set pairs.file=pairs.txt", exitUsage, "line 2"},
		{run + "--set pairs=spatial", exitUsage, "GPS"},
		{run + "--set describe.method=onnx --set describe.model=gone.onnx", exitUsage, "gone.onnx"},
		{run + "--preset desdis", exitFailed, "TIEPOINT_"},
		{"detect gone.jpg", exitUsage, "gone.jpg"},
		{"detect bad.yaml", exitFailed, "bad.yaml"},
		{"pair " + photo + " " + photo + " -o " + photo, exitUsage, ".png"},
	} {
		stdout, stderr := finish(t, process(t, strings.Fields(c.line)...), c.code)
		if stdout != "" || !strings.Contains(stderr, c.want) || strings.Count(stderr, "tiepoint: ") != 1 {
			t.Errorf("%s: want %q, got %s%s", c.line, c.want, stdout, stderr)
		}
		if _, err := os.Stat("out"); err == nil {
			t.Fatalf("%s made the output folder", c.line)
		}
	}
}

func TestPairAndDetectPrintWhatIsPromised(t *testing.T) {
	dir, scene := t.TempDir(), synth.Orbit(1, 2, 320, 240)
	dbtest.Must(t, scene.WriteImages(dir))
	a, b, drawing := filepath.Join(dir, scene.Cameras[0].Name), filepath.Join(dir, scene.Cameras[1].Name), filepath.Join(dir, "m.png")

	text, _ := finish(t, process(t, quickly("pair", a, b, "--json", "-o", drawing)...), exitDone)
	var pair struct {
		F       [][3]float64
		Matches [][4]float64
	}
	dbtest.Must(t, json.Unmarshal([]byte(text), &pair))
	right := 0
	for _, m := range pair.Matches {
		if x, y, _ := scene.Transfer(0, 1, m[0], m[1]); math.Hypot(x-m[2], y-m[3]) < 2 {
			right++
		}
	}
	if len(pair.F) != 3 || right < 50 || right < len(pair.Matches)*8/10 {
		t.Errorf("F = %v; %d of %d matches are right", pair.F, right, len(pair.Matches))
	}
	file, err := os.Open(drawing)
	dbtest.Must(t, err)
	defer file.Close()
	if size, err := png.DecodeConfig(file); err != nil || size.Width < 640 || size.Height != 240 {
		t.Errorf("the drawing is %+v: %v", size, err)
	}

	text, _ = finish(t, process(t, "detect", a, "--set", "detect.max_keypoints=25"), exitDone)
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) != 26 || !strings.HasPrefix(text, "x,y,scale,response") {
		t.Errorf("%v: %s", err, text)
	}
}
