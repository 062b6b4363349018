package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
)

// expectExit runs the program and returns what it wrote to both streams.
func expectExit(t *testing.T, want int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, messages strings.Builder
	if code := execute(t.Context(), args, &out, &messages); code != want {
		t.Fatalf("%v: exit %d, want %d\n%s", args, code, want, &messages)
	}
	return out.String(), messages.String()
}

func TestDemoFindsThePoses(t *testing.T) {
	modeltest.Runtime(t)
	out := t.TempDir()
	text, _ := expectExit(t, exitDone, "demo", "-o", out)
	found := regexp.MustCompile(`median ([\d.]+)° over 15 pairs \(stereo mAA ([\d.]+)\)`).FindStringSubmatch(text)
	if found == nil {
		t.Fatalf("no pose error in:\n%s", text)
	}
	if degrees, _ := strconv.ParseFloat(found[1], 64); degrees > 1 {
		t.Errorf("the median error is %v°", degrees)
	}
	table, _ := expectExit(t, exitDone, "eval", filepath.Join(out, "scene"),
		"--database", filepath.Join(out, "database.db"), "--multiview=false", "--seeds", "1")
	if !strings.Contains(table, found[2]) {
		t.Errorf("eval does not give the demo's mAA of %s:\n%s", found[2], table)
	}
}

func TestDemoKeepsAFolderThatIsNotItsOwn(t *testing.T) {
	out := t.TempDir()
	if err := os.MkdirAll(filepath.Join(out, "scene", "images"), 0o777); err != nil {
		t.Fatal(err)
	}
	if _, message := expectExit(t, exitUsage, "demo", "-o", out); !strings.Contains(message, "not the demo's") {
		t.Error(message)
	}
}

func TestEvalComparesVariants(t *testing.T) {
	scenes, file := t.TempDir(), filepath.Join(t.TempDir(), "few.yaml")
	for seed, name := range []string{"east", "west"} {
		if err := synth.Orbit(uint64(seed), 2, 320, 240).Write(filepath.Join(scenes, name)); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.WriteFile(file, []byte("extends: classic\ndetect: {max_keypoints: 200}\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	text, _ := expectExit(t, exitDone, "eval", scenes, "--preset", "sift", "--config", file,
		"--set", "match.ratio=0.8", "--seeds", "2", "--multiview=false", "--unrelated", "--json")
	var got struct{ Results, Means []eval.Result }
	if err := json.Unmarshal([]byte(text), &got); err != nil || len(got.Results) != 6 || len(got.Means) != 2 {
		t.Fatalf("%v:\n%s", err, text)
	}
	sift, few, last := got.Means[0], got.Means[1], got.Results[5]
	if sift.Figures[eval.StereoMAA].Mean < 0.7 || sift.Figures[eval.Seconds].Mean <= 0 || len(sift.Runs) != 2 {
		t.Errorf("sift: %+v", sift)
	}
	if few.Variant != file || few.Figures[eval.Keypoints].Mean != 200 || last.Kind != eval.Unrelated {
		t.Errorf("%+v\n%+v", few, last)
	}

	east := filepath.Join(scenes, "east")
	for want, args := range map[string][]string{
		"is not a folder":       {filepath.Join(scenes, "north")},
		"unknown preset":        {east, "--preset", "sift,clasic"},
		"given twice":           {east, "--preset", "sift,sift"},
		"--seeds 0":             {east, "--seeds", "0"},
		"--threads -1":          {east, "--threads", "-1"},
		"two or more places":    {east, "--unrelated"},
		"not a COLMAP database": {east, "--database", file},
	} {
		if _, message := expectExit(t, exitUsage, append([]string{"eval"}, args...)...); !strings.Contains(message, want) {
			t.Errorf("%v: got %q, want %q", args, message, want)
		}
	}
}
