package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// checkModels runs a models command and matches patterns against all that it prints.
func checkModels(t *testing.T, args []string, exit int, patterns ...string) {
	t.Helper()
	var output strings.Builder
	if got := execute(t.Context(), append([]string{"models"}, args...), &output, &output); got != exit {
		t.Errorf("%v exits with %d, not %d:\n%s", args, got, exit, &output)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(output.String()) {
			t.Errorf("%v does not print %q:\n%s", args, pattern, &output)
		}
	}
}

func TestModelsImportMakesWeightsAvailable(t *testing.T) {
	modeltest.Runtime(t)
	checkModels(t, []string{"list"}, exitDone, `^onnxruntime .* MIT .*onnxruntime\.`, `^desdis16 .* MIT +not here`)
	checkModels(t, []string{"fetch", "desdis16"}, exitFailed, "TIEPOINT_OFFLINE", "models import DesDis-16.pth")

	checkModels(t, []string{"import", testenv.Shared(t, "data", "weights", "DesDis-16.pth")}, exitDone, `^desdis16: .*\.pth$`)
	checkModels(t, []string{"list"}, exitDone, `^desdis16 .*DesDis-16\.pth$`, `^desdis .*not here`)
	checkModels(t, []string{"fetch", "onnxruntime", "desdis16"}, exitDone, `onnxruntime\.`, `DesDis-16\.pth$`)
}

func TestModelsImportTellsOtherWeightsFromThePublished(t *testing.T) {
	modeltest.Runtime(t)
	data, err := os.ReadFile(testenv.Shared(t, "data", "weights", "AffNet.pth"))
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "tuned.bin")
	data[len(data)-4] ^= 1
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	checkModels(t, []string{"import", path}, exitDone, `^affnet: .* \(not the published file\)$`)
}

func TestModelsRefusesMistakes(t *testing.T) {
	modeltest.Runtime(t)
	checkModels(t, []string{"get"}, exitUsage)
	checkModels(t, []string{"import"}, exitUsage)
	checkModels(t, []string{"fetch", "hardnet9"}, exitUsage, "hardnet8")
	checkModels(t, []string{"import", "absent.pth", "models.go"}, exitFailed, "absent.pth: ", "models.go: not a usable PyTorch checkpoint")
	checkModels(t, []string{"import", filepath.Join(testenv.Root(t), "internal", "inference", "weights", "internal", "checkpoint", "testdata", "zip.pt")},
		exitFailed, "fits no known network")
}

// Seeded weights are a poor descriptor, but good enough for views 10° apart.
func TestThePaperPresetRunsOnImportedWeights(t *testing.T) {
	seeded := modeltest.Seeded(t)
	modeltest.Published(t)
	photos, out := t.TempDir(), t.TempDir()
	if err := synth.Orbit(1, 2, 320, 240).WriteImages(photos); err != nil {
		t.Fatal(err)
	}
	var output strings.Builder
	run := []string{"run", photos, "-o", out, "--preset", "paper", "--set", "detect.max_keypoints=300"}
	if exit := execute(t.Context(), run, &output, &output); exit != exitFailed || !strings.Contains(output.String(), "models import hardnet8v2.pt") {
		t.Errorf("without weights the run exits with %d:\n%s", exit, &output)
	}

	checkModels(t, []string{"import", filepath.Join(seeded, "hardnet8v2.pt")}, exitDone, "^hardnet8: ")
	if exit := execute(t.Context(), run, &output, &output); exit != exitDone {
		t.Fatalf("the run exits with %d:\n%s", exit, &output)
	}
	if summary, _ := os.ReadFile(filepath.Join(out, "summary.json")); !regexp.MustCompile(`"verified": *1\b`).Match(summary) {
		t.Errorf("the pair is not verified: %s", summary)
	}
}
