package models_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/models"
)

func write(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.onnx")
	if err := os.WriteFile(path, content, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// flattening is a model whose vectors are its patches.
func flattening(t *testing.T, axis int, inputShape ...int) string {
	var g onnx.Graph
	return write(t, g.Model(g.Node("Flatten", []string{onnx.Input}, onnx.Int("axis", axis)), inputShape, []int{-1, -1}))
}

func checkError(t *testing.T, err error, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q: %v", want, err)
		}
	}
}

func TestOwnModelsRunWithAnyBatch(t *testing.T) {
	modeltest.Runtime(t)
	for _, batch := range []int{-1, 1, 5} {
		network := must(models.OpenFile(t.Context(), flattening(t, 1, batch, 1, 32, 32), models.Options{}))
		for _, count := range []int{0, 1, 16, 37} {
			if patches := noise(count); !slices.Equal(run(t, network, patches), patches) {
				t.Errorf("batch %d: %d patches come back changed", batch, count)
			}
		}
		checkError(t, network.Run(nil, noise(1)), "room for 0")
		for range 2 {
			if err := network.Close(); err != nil {
				t.Error(err)
			}
		}
		checkError(t, network.Run(noise(1), noise(1)), "closed")
	}
}

func TestUnfitModelsAreRefused(t *testing.T) {
	modeltest.Runtime(t)
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "absent.onnx"): "cannot read",
		t.TempDir():                        "not a file",
		write(t, nil):                      "is no ONNX model",
		write(t, []byte("plain text")):     "is no ONNX model",
		flattening(t, 1, -1, 3, 32, 32):    "takes the shape [-1 3 32 32]",
		flattening(t, 1, -1, 1, 64, 64):    "takes the shape",
		flattening(t, 1, 1<<30, 1, 32, 32): "takes the shape",
		flattening(t, 3, -1, 1, 32, 32):    "its output has the shape [512 32]",
	} {
		_, err := models.OpenFile(t.Context(), path, models.Options{})
		checkError(t, err, path, want)
	}
}

func TestTheDigestCoversWeightsInAnotherFile(t *testing.T) {
	modeltest.Runtime(t)
	var g onnx.Graph
	sum := g.Apply("Add", g.Apply("Flatten", onnx.Input), g.Constant(noise(1), patchLen))
	path := write(t, g.Model(sum, []int{-1, 1, 32, 32}, []int{-1, patchLen}))
	const split = "import onnx, sys; onnx.save(onnx.load(sys.argv[1]), sys.argv[1], save_as_external_data=True, location='data')"
	if output, err := exec.Command(testenv.Python(t, "onnx"), "-c", split, path).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	before := must(models.OpenFile(t.Context(), path, models.Options{}))
	defer before.Close()
	if !slices.Equal(run(t, before, make([]float32, patchLen)), noise(1)) {
		t.Error("the weights were not loaded")
	}

	data := filepath.Join(filepath.Dir(path), "data")
	before.Close()
	if err := os.WriteFile(data, make([]byte, 4*patchLen), 0o666); err != nil {
		t.Fatal(err)
	}
	after := must(models.OpenFile(t.Context(), path, models.Options{}))
	if after.Close(); after.Digest() == before.Digest() {
		t.Error("other weights have the same digest")
	}
	os.Remove(data)
	_, err := models.OpenFile(t.Context(), path, models.Options{})
	checkError(t, err, data)
}

func TestUnknownNamesListTheKnown(t *testing.T) {
	modeltest.Runtime(t)
	_, err := models.Open(t.Context(), "hardnet9", models.Options{})
	checkError(t, err, "hardnet9", "hardnet8")
	_, err = models.Open(t.Context(), "affnet", models.Options{Provider: "metal"})
	checkError(t, err, "metal", "coreml")
}

func TestAMissingProviderIsAnError(t *testing.T) {
	if runtime.GOOS != "linux" || os.Getenv("TIEPOINT_ORT") != "" {
		t.Skip("this ONNX Runtime may have the providers")
	}
	modeltest.Runtime(t)
	for _, provider := range []string{"cuda", "coreml"} {
		_, err := models.OpenFile(t.Context(), flattening(t, 1, -1, 1, 32, 32), models.Options{Provider: provider})
		checkError(t, err, "provider "+provider, "TIEPOINT_ORT")
		t.Log(err)
	}
}
