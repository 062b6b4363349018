package eval

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func classic(assignments ...string) Variant {
	config := must(configs.Preset("classic"))
	must(0, config.Set(assignments...))
	return Variant{Name: "classic", Config: config}
}

// orbit writes a small scene and returns its folder.
func orbit(t *testing.T, seed uint64, count int) string {
	dir := filepath.Join(t.TempDir(), "a town")
	must(0, synth.Orbit(seed, count, 320, 240).Write(dir))
	return dir
}

func output(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	var complaints strings.Builder
	command := exec.Command(program, args...)
	command.Env, command.Stderr = append(os.Environ(), "QT_QPA_PLATFORM=offscreen"), &complaints
	text, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &complaints)
	}
	return text
}

// reference returns what the scorer that comes with the test data makes of a database or a model.
func reference(t *testing.T, mode, path, scene string) (figures map[string]float64) {
	python, script := testenv.Python(t, "numpy"), testenv.Shared(t, "tools", "score.py")
	must(0, json.Unmarshal(output(t, python, script, mode, path, scene), &figures))
	return figures
}

func agree(t *testing.T, name string, got, want float64) {
	t.Helper()
	t.Logf("%s is %.4f, and %.4f by the reference", name, got, want)
	if !(math.Abs(got-want) <= 0.005 && want > 0) {
		t.Errorf("%s differs", name)
	}
}

// measureOnce returns a run and its output folder.
func measureOnce(t *testing.T, dir string, multiview bool, variant Variant) (Run, string) {
	runner := Runner{Work: t.TempDir(), Seeds: 1, Multiview: multiview}
	run := must(runner.Measure(t.Context(), must(Load(dir))[0], variant)).Runs[0]
	return run, must(filepath.Glob(filepath.Join(runner.Work, "*")))[0]
}

func TestStereoAgreesWithTheReference(t *testing.T) {
	// Few keypoints give errors of every size, and pairs that fail.
	dir := testenv.Shared(t, "data", "scenes", "sacre_coeur")
	run, out := measureOnce(t, dir, false, classic("detect.max_keypoints=1500", "geometry.max_samples=2000"))
	want := reference(t, "stereo", filepath.Join(out, pipeline.DatabaseFile), dir)
	agree(t, "mAA", run.Measures[StereoMAA], want["maa"])
	agree(t, "the number of pairs", float64(len(run.Pairs)), want["pairs"])
	agree(t, "the number of wrong pairs", run.Measures[WrongPairs], want["wrong"])
	agree(t, "the number of inliers", math.Round(run.Measures[Inliers]), want["inliers"])
}

func TestWrongPairsIncludeThoseThatAreNotScored(t *testing.T) {
	// DEGENSAC joins opposite sides of this temple by their columns.
	dir := testenv.Shared(t, "data", "scenes", "templeRing")
	run, out := measureOnce(t, dir, false, classic("detect.doubling=false", "geometry.method=degensac", "geometry.max_samples=500"))
	want := reference(t, "stereo", filepath.Join(out, pipeline.DatabaseFile), dir)
	agree(t, "the number of wrong pairs", run.Measures[WrongPairs], want["wrong"])
	scored := slices.DeleteFunc(run.Pairs, func(p PairScore) bool { return p.Inliers == 0 || p.Error <= wrongDegrees })
	if float64(len(scored)) >= want["wrong"] {
		t.Error("all wrong pairs are scored ones")
	}
}

func TestMultiviewAgreesWithTheReference(t *testing.T) {
	program, dir, text := testenv.Program(t, "colmap"), orbit(t, 1, 6), t.TempDir()
	// The first photo is replaced by one that cannot be registered.
	must(0, synth.Wall(2, 1, 320, 240).WriteImages(filepath.Join(dir, "images")))
	run, out := measureOnce(t, dir, true, classic("camera.grouping=single"))
	output(t, program, "model_converter", "--input_path", filepath.Join(out, mapper.Folder, "0"), "--output_path", text, "--output_type", "TXT")
	want := reference(t, "multiview", text, dir)
	agree(t, "mAA", run.Measures[MultiviewMAA], want["maa"])
	agree(t, "the registered share", run.Measures[Registered], want["registered"]/want["images"])
}

func TestReusedWorkStillCounts(t *testing.T) {
	scene, runner := must(Load(orbit(t, 1, 3)))[0], Runner{Work: t.TempDir(), Seeds: 2}
	first := must(runner.Measure(t.Context(), scene, classic()))
	if maa := first.Figures[StereoMAA].Mean; maa < 0.8 || first.Runs[1].Seed != 1 {
		t.Errorf("mAA %v, second seed %d", maa, first.Runs[1].Seed)
	}

	// A planted cost shows that extraction is charged to runs that reuse it.
	out := must(filepath.Glob(filepath.Join(runner.Work, "a town-*")))[0]
	extraction, _, _ := partsOf(classic().Config)
	notes := must(store.Open(out))
	must(0, notes.PutNote(extraction.note, cost{Seconds: 1000, Known: true}))
	if seconds := must(runner.Measure(t.Context(), scene, classic("match.ratio=0.8"))).Figures[Seconds].Mean; seconds <= 1000 {
		t.Errorf("%v s leaves out the reused features", seconds)
	}
	if seconds := must(runner.Measure(t.Context(), scene, classic("detect.max_keypoints=300"))).Figures[Seconds].Mean; seconds <= 0 || seconds > 1000 {
		t.Errorf("%v s with other features", seconds)
	}
	must(0, notes.RemoveNotes(extraction.note))
	if seconds, known := must(runner.Measure(t.Context(), scene, classic())).Figures[Seconds]; known {
		t.Errorf("%v s, though extraction was never timed", seconds)
	}
}

func TestUnrelatedPairsCrossPlaces(t *testing.T) {
	town, other := orbit(t, 1, 2), orbit(t, 2, 2)
	runner := Runner{Work: t.TempDir(), Seeds: 1}
	for _, c := range []struct {
		second string
		wrong  float64
	}{{other, 0}, {town, 4}} {
		mixed := must(Mix(runner.Work, append(must(Load(town)), must(Load(c.second))...)))
		run := must(runner.Measure(t.Context(), mixed, classic("match.ratio=0.7"))).Runs[0]
		if len(run.Pairs) != 4 || (run.Measures[WrongPairs] > 0) != (c.wrong > 0) || (run.Measures[Tentative] > 100) != (c.wrong > 0) {
			t.Errorf("want %v wrong pairs: %+v", c.wrong, run)
		}
	}
}

func TestSequence(t *testing.T) {
	// The second photo is the first, enlarged by 1.2 about its centre.
	dir, wall := t.TempDir(), synth.Wall(1, 1, 320, 240)
	wall.Cameras = append(wall.Cameras, wall.Cameras[0])
	wall.Cameras[0].Name, wall.Cameras[1].Name = "1.png", "2.png"
	wall.Cameras[1].Focal *= 1.2
	must(0, wall.WriteImages(dir))
	measure := func(shift float64) map[Measure]float64 {
		h := fmt.Sprintf("1.2 0 %v\n0 1.2 %v\n0 0 1\n", shift-0.2*159.5, -0.2*119.5)
		must(0, os.WriteFile(filepath.Join(dir, "H_1_2"), []byte(h), 0o666))
		run, _ := measureOnce(t, dir, false, classic())
		return run.Measures
	}
	if m := measure(0); m[CornerError] > 0.5 || m[Solved] != 1 || m[Repeatability] < 0.6 || m[MatchingScore] < 0.3 {
		t.Errorf("with the true homography: %v", m)
	}
	if m := measure(20); math.Abs(m[CornerError]-20) > 0.5 || m[Solved] != 0 || m[MatchingScore] > 0.01 {
		t.Errorf("with one that is 20 px off: %v", m)
	}
}

func TestOverlapScoresCountEachPointOnce(t *testing.T) {
	photo := func(xs ...float32) storedPhoto {
		p := storedPhoto{width: 100, height: 10}
		for _, x := range xs {
			p.keypoints = append(p.keypoints, feature.Frame{X: x})
		}
		return p
	}
	// 95 leaves the second photo and 5 was outside the first, so four points count.
	// 10 and 11 compete for 20, 30 finds 42, and 50 finds nothing.
	p := storedPair{
		a: photo(10, 11, 30, 50, 95), b: photo(20, 42, 64, 80, 90, 5),
		Pair: colmap.Pair{Matches: []feature.Match{{A: 0, B: 0}, {A: 1, B: 0}, {A: 3, B: 2}}},
	}
	shift := mat3.Matrix{1, 0, 10, 0, 1, 0, 0, 0, 1}
	if repeatability, matchingScore := overlapScores(p, shift); repeatability != 0.5 || matchingScore != 0.25 {
		t.Errorf("repeatability %v, matching score %v", repeatability, matchingScore)
	}
	if got := cornerError(p, shift); got != failedPixels {
		t.Errorf("corner error %v without a homography", got)
	}
}

func TestTablesShowMeansAndSpread(t *testing.T) {
	result := func(scene string, maa ...float64) Result {
		var runs []Run
		for _, v := range maa {
			runs = append(runs, Run{Score: Score{Measures: map[Measure]float64{StereoMAA: v}}})
		}
		return newResult(scene, Cameras, "fast", runs)
	}
	timed := result("b", 0.9, 0.9, 0.9)
	timed.Figures[Seconds] = Figure{Mean: 2}
	var text strings.Builder
	must(0, WriteTables(&text, []Result{result("a", 0.4, 0.5, 0.6), timed}))
	const want = `scene  variant  stereo mAA    seconds
a      fast     0.500 ±0.100  -
b      fast     0.900 ±0.000  2.0
mean   fast     0.700 ±0.050  -
`
	if text.String() != want {
		t.Errorf("got\n%s", &text)
	}
}
