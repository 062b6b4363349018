package convnet

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
)

func random[T int8 | int32 | float32](r *rand.Rand, n int, low, high float64) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(low + (high-low)*r.Float64())
	}
	return values
}

func randomLayers(r *rand.Rand) (Stem, []Conv, Head) {
	conv := func(size, stride, inputs, outputs int) Conv {
		return Conv{size, stride, random[int8](r, size*size*inputs*outputs, -64, 64), random[int32](r, outputs, -9e3, 9e3), random[float32](r, outputs, 1e-3, 4e-3)}
	}
	const outputs = 35
	return Stem{1, random[float32](r, 256, -1, 1), random[float32](r, 16, -1, 1), 0.02},
		[]Conv{conv(3, 2, 16, 64), conv(3, 2, 64, 32), conv(1, 1, 3*3*32, 64)},
		Head{random[int8](r, 64*outputs, -64, 64), random[float32](r, outputs, 0.5, 1), random[float32](r, outputs, -1, 1)}
}

func TestKernelsAgreeWithPortableOnes(t *testing.T) {
	if !Fast() {
		t.Skip("this CPU has only the portable kernels")
	}
	r := rand.New(rand.NewPCG(1, 2))
	n, err := New(randomLayers(r))
	if err != nil {
		t.Fatal(err)
	}
	const count = Tile + 5
	patches := random[float32](r, count*patchLen, 0, 255)
	clear(patches[:patchLen])
	got, want := make([]float32, count*n.Outputs()), make([]float32, count*n.Outputs())
	n.Run(got, patches)
	defer cpu.Use(cpu.Portable)()
	n.Run(want, patches)
	if !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
	if slices.Equal(want[:n.Outputs()], want[len(want)-n.Outputs():]) {
		t.Error("the outputs do not depend on the patch")
	}
}

func TestLayersThatDoNotFitAreRefused(t *testing.T) {
	first, convs, head := randomLayers(rand.New(rand.NewPCG(1, 2)))
	for _, wrong := range [][]Conv{nil, convs[1:], convs[:2], {{}}} {
		if _, err := New(first, wrong, head); err == nil {
			t.Errorf("%d layers were accepted", len(wrong))
		}
	}
}
