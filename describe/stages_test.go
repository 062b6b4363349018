package describe

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/models"
)

// warpedCorner paints an uneven corner at (100, 100), seen through a matrix of determinant 1.
func warpedCorner(m [4]float64) *Pyramid {
	return NewPyramid(painted(201, 201, func(x, y float64) float64 {
		u, v := m[3]*(x-100)-m[1]*(y-100), m[0]*(y-100)-m[2]*(x-100)
		step := func(t float64) float64 { return 0.5 + 0.5*math.Tanh(t) }
		return 40 + 120*step(u)*step(v) + 60*step(u) + 30*gaussian(math.Hypot(u+9, v+6), 3)
	}))
}

func rotation(angle float64) [4]float64 {
	sin, cos := math.Sincos(angle)
	return [4]float64{cos, -sin, sin, cos}
}

func published(t *testing.T, name string) Network {
	t.Helper()
	modeltest.Published(t)
	network, err := models.Open(t.Context(), name, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { network.Close() })
	return network
}

func checkTurnsWithTheImage(t *testing.T, orienter Orienter, tolerance float64) {
	angleAt := func(angle float64) float64 {
		frames, err := orienter.Orient(t.Context(), warpedCorner(rotation(angle)), []feature.Frame{square(100, 100, 24)})
		if err != nil || math.Abs(determinant(frames[0].A)-24*24) > 0.01 {
			t.Fatalf("frames %v, error %v", frames, err)
		}
		return math.Atan2(float64(frames[0].A[2]), float64(frames[0].A[0]))
	}
	start := angleAt(0)
	for angle := 0.5; angle < 2*math.Pi; angle += 0.7 {
		if off := math.Remainder(angleAt(angle)-start-angle, 2*math.Pi) * 180 / math.Pi; !(math.Abs(off) < tolerance) {
			t.Errorf("turned by %.1f, the frame is off by %.1f°", angle, off)
		}
	}
}

func TestGradientTurnsWithTheImage(t *testing.T) { checkTurnsWithTheImage(t, Gradient{}, 3) }

func TestOriNetTurnsWithTheImage(t *testing.T) {
	checkTurnsWithTheImage(t, NetworkOrienter{published(t, "orinet")}, 15)
}

func TestHarmonicsMatchTheirDefinition(t *testing.T) {
	var patch smallPatch
	NewPyramid(noise(64, 64, 1)).sample(patch[:smallSide*smallSide], smallSide, square(30, 30, 9), 0)
	var want harmonics
	for i, weight := range blockWeights {
		a, b, c, d := patch[i], patch[i+1], patch[i+smallSide], patch[i+smallSide+1]
		dx, dy := float64(b-a+d-c), float64(c-a+d-b)
		for k := range want {
			sin, cos := math.Sincos(float64(k+1) * math.Atan2(dy, dx))
			want[k][0] += weight * float32(math.Hypot(dx, dy)*cos)
			want[k][1] += weight * float32(math.Hypot(dx, dy)*sin)
		}
	}
	testenv.EachPath(t, func(t *testing.T) {
		var got harmonics
		addHarmonics(&got, &patch)
		for k := range got {
			if !(maxDifference(got[k][:], want[k][:]) < 0.01) {
				t.Errorf("harmonic %d is %v, not %v", k+1, got[k], want[k])
			}
		}
	})
}

func TestGradientPointsUphill(t *testing.T) {
	p := NewPyramid(painted(100, 100, func(x, y float64) float64 { return 150 + 0.8*x - 1.2*y }))
	frames, _ := Gradient{}.Orient(t.Context(), p, []feature.Frame{square(50, 50, 24)})
	if got, want := math.Atan2(float64(frames[0].A[2]), float64(frames[0].A[0])), math.Atan2(-1.2, 0.8); math.Abs(got-want) > 0.01 {
		t.Errorf("the u axis lies at %g, not %g", got, want)
	}
}

func TestAffNetUndoesAWarp(t *testing.T) {
	shaper := NetworkShaper{published(t, "affnet")}
	distance := func(shaper Shaper, warp [4]float64) float64 {
		var seen [2][]float32
		for i, p := range []*Pyramid{warpedCorner(identity), warpedCorner(warp)} {
			frames, err := shaper.Shape(t.Context(), p, []feature.Keypoint{{X: 100, Y: 100, Radius: 24}})
			if err != nil {
				t.Fatal(err)
			}
			seen[i] = patches(p, frames...)
		}
		var sum float64
		for i := range seen[0] {
			sum += math.Abs(float64(seen[0][i] - seen[1][i]))
		}
		return sum
	}
	for _, warp := range [][4]float64{{1, 0, 0.5, 1}, {1, 0, -0.5, 1}} {
		if with, without := distance(shaper, warp), distance(Circle{}, warp); with > without/2 {
			t.Errorf("under %v, patches differ by %.0f with AffNet and %.0f without", warp, with, without)
		}
	}
}

// constant is a network that gives every patch the same vector.
type constant []float32

func (c constant) Outputs() int { return len(c) }
func (constant) Batch() int     { return 3 }
func (c constant) Run(dst, _ []float32) error {
	for i := range dst {
		dst[i] = c[i%len(c)]
	}
	return nil
}

func TestShapeOutputsBecomeFrames(t *testing.T) {
	nan := float32(math.NaN())
	for _, c := range []struct {
		outputs constant
		want    [4]float32
	}{
		{constant{0, 0.5, -0.75}, [4]float32{20, 0, 10, 5}},
		{constant{0.6, 0}, [4]float32{20, 0, 0, 5}},
		{constant{0, 0.6}, [4]float32{12.5, 7.5, 7.5, 12.5}},
		{constant{-1, 0, 0}, [4]float32{10, 0, 0, 10}},
		{constant{1, 1}, [4]float32{10, 0, 0, 10}},
		{constant{nan, 0}, [4]float32{10, 0, 0, 10}},
	} {
		keypoints := slices.Repeat([]feature.Keypoint{{Radius: 10}}, 4)
		frames, err := NetworkShaper{c.outputs}.Shape(t.Context(), NewPyramid(noise(9, 9, 1)), keypoints)
		if err != nil || !(maxDifference(frames[3].A[:], c.want[:]) < 1e-5) {
			t.Errorf("%v gives %v, %v; want %v", c.outputs, frames[3].A, err, c.want)
		}
	}
}

func TestNetworksOfTheWrongWidthAreRefused(t *testing.T) {
	wide := make(constant, 128)
	if _, err := (NetworkShaper{wide}).Shape(t.Context(), nil, nil); err == nil {
		t.Error("a descriptor passes for a shape network")
	}
	if _, err := (NetworkOrienter{wide}).Orient(t.Context(), nil, nil); err == nil {
		t.Error("a descriptor passes for an orientation network")
	}
}

func TestStagesStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p, frames := NewPyramid(noise(9, 9, 1)), randomFrames(5, 9, 9)
	for _, d := range []Describer{RootSIFT{}, NetworkDescriber{constant{1}}} {
		if _, err := d.Describe(ctx, p, frames); !errors.Is(err, context.Canceled) {
			t.Errorf("%T returns %v", d, err)
		}
	}
	for _, o := range []Orienter{Upright{}, Gradient{}, NetworkOrienter{constant{0, 1}}} {
		if _, err := o.Orient(ctx, p, frames); !errors.Is(err, context.Canceled) {
			t.Errorf("%T returns %v", o, err)
		}
	}
}

func rootSIFT(t *testing.T, p *Pyramid, frames ...feature.Frame) []int8 {
	t.Helper()
	descriptors, err := RootSIFT{}.Describe(t.Context(), p, frames)
	if err != nil || descriptors.Len() != len(frames) {
		t.Fatalf("%d descriptors for %d frames, error %v", descriptors.Len(), len(frames), err)
	}
	return descriptors.Data
}

func TestFlatPatchesHaveNoAngleAndNoDescriptor(t *testing.T) {
	p, frames := NewPyramid(painted(9, 9, func(_, _ float64) float64 { return 77 })), randomFrames(5, 9, 9)
	if oriented, _ := (Gradient{}).Orient(t.Context(), p, frames); !slices.Equal(oriented, frames) {
		t.Errorf("frames %v became %v", frames, oriented)
	}
	testenv.EachPath(t, func(t *testing.T) {
		if got := rootSIFT(t, p, frames...); slices.Max(got) != 0 || slices.Min(got) != 0 {
			t.Errorf("descriptors %v", got)
		}
	})
}

func TestCellHistogramsMatchTheirDefinition(t *testing.T) {
	patch := (*[patchLen]float32)(patches(NewPyramid(noise(64, 64, 1)), square(30, 30, 17)))
	var want [siftDim]float32
	for y := 1; y < PatchSide-1; y++ {
		for x := 1; x < PatchSide-1; x++ {
			at := y*PatchSide + x
			dx, dy := float64(patch[at+1]-patch[at-1]), float64(patch[at+PatchSide]-patch[at-PatchSide])
			for i := range want {
				// The law of sines gives the gradient's part along a bin's direction.
				off := math.Abs(math.Remainder(math.Atan2(dy, dx)-float64(i%8)*math.Pi/4, 2*math.Pi))
				part := math.Hypot(dx, dy) * math.Sin(max(0, math.Pi/4-off)) * [2]float64{math.Sqrt2, 1}[i%2]
				want[i] += cellWeights[i/32][y] * cellWeights[i/8%4][x] * float32(part)
			}
		}
	}
	testenv.EachPath(t, func(t *testing.T) {
		var got [siftDim]float32
		cellHistograms(&got, patch)
		if d := maxDifference(got[:], want[:]); !(d < 1e-5*float64(slices.Max(want[:]))) {
			t.Errorf("off by %g", d)
		}
	})
}

func TestAQuarterTurnPermutesRootSIFT(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		p, f := NewPyramid(noise(99, 99, 1)), square(50, 50, 24)
		upright, quarter := rootSIFT(t, p, f), rootSIFT(t, p, turned(f, math.Pi/2))
		for i, got := range quarter {
			row, column, bin := i/32, i/8%4, i%8
			if want := upright[(column*4+3-row)*8+(bin+2)%8]; got < want-1 || got > want+1 {
				t.Fatalf("value %d is %d, not %d", i, got, want)
			}
		}
	})
}

func BenchmarkStages(b *testing.B) {
	p, frames := NewPyramid(noise(1536, 1024, 1)), randomFrames(8000, 1536, 1024)
	b.Run("RootSIFT", func(b *testing.B) {
		for b.Loop() {
			_, _ = RootSIFT{}.Describe(b.Context(), p, frames)
		}
	})
	b.Run("Gradient", func(b *testing.B) {
		for b.Loop() {
			_, _ = Gradient{}.Orient(b.Context(), p, frames)
		}
	})
}
