package models_test

import (
	"encoding/binary"
	"image/color"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/models"
)

const patchLen = 32 * 32

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(tb testing.TB, name string) *models.Network {
	tb.Helper()
	network, err := models.Open(tb.Context(), name, models.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { network.Close() })
	return network
}

func run(tb testing.TB, network *models.Network, patches []float32) []float32 {
	tb.Helper()
	vectors := make([]float32, len(patches)/patchLen*network.Outputs())
	if err := network.Run(vectors, patches); err != nil {
		tb.Error(err)
	}
	return vectors
}

func noise(count int) []float32 {
	rng, patches := rand.New(rand.NewPCG(1, 2)), make([]float32, count*patchLen)
	for i := range patches {
		patches[i] = 255 * rng.Float32()
	}
	return patches
}

func checkClose(t *testing.T, name string, got, want []float32) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%s: %d values, want %d", name, len(got), len(want))
	}
	var worst float64
	for i := range want {
		worst = max(worst, math.Abs(float64(got[i]-want[i])))
	}
	if t.Logf("%s: off by %.2g", name, worst); !(worst < 1e-4) {
		t.Fail()
	}
}

func TestPublishedNetworksMatchPyTorch(t *testing.T) {
	modeltest.Published(t)
	dir := testenv.Shared(t, "reference", "networks")
	strip := must(png.Decode(strings.NewReader(string(must(os.ReadFile(filepath.Join(dir, "patches.png")))))))
	patches := make([]float32, 32*strip.Bounds().Dy())
	for i := range patches {
		patches[i] = float32(color.GrayModel.Convert(strip.At(i%32, i/32)).(color.Gray).Y)
	}
	for name, file := range map[string]string{"affnet": "affnet", "orinet": "orinet", "desdis": "desdis32", "desdis16": "desdis16"} {
		var want []float32
		for field := range strings.FieldsSeq(strings.ReplaceAll(string(must(os.ReadFile(filepath.Join(dir, file+".csv")))), ",", " ")) {
			want = append(want, float32(must(strconv.ParseFloat(field, 32))))
		}
		checkClose(t, name, run(t, open(t, name), patches), want)
	}
}

func TestHardNetsMatchKornia(t *testing.T) {
	dir := modeltest.Seeded(t)
	modeltest.Runtime(t)
	t.Setenv("TIEPOINT_MODELS", dir)
	floats := func(name string) []float32 {
		data := must(os.ReadFile(filepath.Join(dir, name+".f32")))
		values := make([]float32, len(data)/4)
		must(binary.Decode(data, binary.LittleEndian, values))
		return values
	}
	for _, name := range []string{"hardnet", "hardnet8"} {
		network := open(t, name)
		checkClose(t, name, run(t, network, floats("patches")), floats(name))
		checkIndependent(t, network)
	}
}

// checkIndependent runs patches concurrently, at other places in their batches.
func checkIndependent(t *testing.T, network *models.Network) {
	count, dim := network.Batch()+3, network.Outputs()
	patches := noise(count)
	want := run(t, network, patches)
	var group sync.WaitGroup
	for _, first := range []int{1, 3, count - 1} {
		group.Go(func() {
			if !slices.Equal(run(t, network, patches[first*patchLen:]), want[first*dim:]) {
				t.Errorf("results change without the first %d patches", first)
			}
		})
	}
	group.Wait()
}

func TestResultsIgnoreBatchMatesAndThreads(t *testing.T) {
	modeltest.Published(t)
	for _, name := range []string{"tiepoint-shape", "tiepoint-descriptor", "affnet", "orinet", "desdis", "desdis16"} {
		t.Run(name, func(t *testing.T) { checkIndependent(t, open(t, name)) })
	}
}

func TestFlatPatchesGiveNumbers(t *testing.T) {
	modeltest.Published(t)
	for _, name := range []string{"affnet", "desdis"} {
		for _, v := range run(t, open(t, name), make([]float32, patchLen)) {
			if !(v >= -1 && v <= 1) {
				t.Fatalf("%s gives %g", name, v)
			}
		}
	}
}

func TestDigestsTellNetworksApart(t *testing.T) {
	modeltest.Published(t)
	if a, again, b := open(t, "affnet").Digest(), open(t, "affnet").Digest(), open(t, "orinet").Digest(); a != again || a == b {
		t.Errorf("affnet %s, again %s, orinet %s", a, again, b)
	}
}

// BenchmarkNetworks times one patch. HardNets need checkpoints in TIEPOINT_MODELS.
func BenchmarkNetworks(b *testing.B) {
	modeltest.Published(b, os.Getenv("TIEPOINT_MODELS"))
	for _, name := range []string{"tiepoint-shape", "tiepoint-descriptor", "affnet", "orinet", "desdis16", "desdis", "hardnet", "hardnet8"} {
		b.Run(name, func(b *testing.B) {
			network, err := models.Open(b.Context(), name, models.Options{})
			if err != nil {
				b.Skip(err)
			}
			defer network.Close()
			patches := noise(network.Batch())
			for b.Loop() {
				run(b, network, patches)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*network.Batch()), "µs/patch")
		})
	}
}
