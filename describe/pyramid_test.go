package describe

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func noise(width, height, channels int) *feature.Image {
	img := feature.NewImage(width, height, channels)
	_, _ = rand.NewChaCha8([32]byte{}).Read(img.Pix)
	return img
}

func painted(width, height int, grey func(x, y float64) float64) *feature.Image {
	img := feature.NewImage(width, height, 1)
	for i := range img.Pix {
		img.Pix[i] = uint8(math.Round(grey(float64(i%width), float64(i/width))))
	}
	return img
}

func square(x, y, radius float32) feature.Frame {
	return feature.Frame{X: x, Y: y, A: [4]float32{radius, 0, 0, radius}}
}

func randomFrames(n, width, height int) []feature.Frame {
	rng := rand.New(rand.NewPCG(1, 2))
	frames := make([]feature.Frame, n)
	for i := range frames {
		frames[i] = square(rng.Float32()*float32(width), rng.Float32()*float32(height), []float32{17, 17, 24, 34, 48}[i%5])
		for j := range frames[i].A {
			frames[i].A[j] += 4 * float32(rng.NormFloat64())
		}
	}
	return frames
}

func patches(p *Pyramid, frames ...feature.Frame) []float32 {
	out := make([]float32, len(frames)*patchLen)
	p.Sample(out, frames)
	return out
}

func maxDifference(a, b []float32) (worst float64) {
	for i := range a {
		worst = max(worst, math.Abs(float64(a[i]-b[i])))
	}
	return worst
}

func TestPathsAgreeOnPyramidsAndPatches(t *testing.T) {
	for _, size := range [][3]int{{1, 1, 1}, {1, 70, 3}, {70, 1, 3}, {9, 2, 3}, {16, 17, 1}, {33, 35, 3}, {131, 90, 3}} {
		img, frames := noise(size[0], size[1], size[2]), randomFrames(20, size[0], size[1])
		restore := cpu.Use(cpu.Portable)
		want := NewPyramid(img)
		wantPatches := patches(want, frames...)
		restore()
		testenv.EachPath(t, func(t *testing.T) {
			got := NewPyramid(img)
			defer got.Release()
			for i, level := range got.levels {
				if n := level.width * level.height; !slices.Equal(level.pix[:n], want.levels[i].pix[:n]) {
					t.Errorf("%v: level %d differs", size, i)
				}
			}
			if d := maxDifference(patches(got, frames...), wantPatches); !(d < 0.02) {
				t.Errorf("%v: patches differ by %g", size, d)
			}
		})
	}
}

// Blurring leaves a ramp unchanged, so a shift at any level would show.
func TestSamplesLieWhereTheFrameSays(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		for axis := range 2 {
			p := NewPyramid(painted(256, 256, func(x, y float64) float64 { return [2]float64{x, y}[axis] }))
			for _, r := range []float32{5, 17, 24, 34, 48, 68, 90} {
				f := feature.Frame{X: 127.3, Y: 129.6, A: [4]float32{r, -0.1 * r, 0.2 * r, 0.9 * r}}
				want := make([]float32, patchLen)
				for i := range want {
					u, v := float32(2*(i%PatchSide)+1)/PatchSide-1, float32(2*(i/PatchSide)+1)/PatchSide-1
					want[i] = [2]float32{f.X, f.Y}[axis] + f.A[2*axis]*u + f.A[2*axis+1]*v
				}
				if d := maxDifference(patches(p, f), want); !(d < 1e-3) {
					t.Errorf("axis %d, radius %g: off by %g px", axis, r, d)
				}
			}
		}
	})
}

func TestLargePatchesDoNotAlias(t *testing.T) {
	p := NewPyramid(painted(400, 400, func(x, _ float64) float64 { return 128 + 100*math.Sin(2.5*x) }))
	for _, r := range []float32{34, 48, 100} {
		patch := patches(p, square(200, 200, r))
		if spread := slices.Max(patch) - slices.Min(patch); spread > 4 {
			t.Errorf("radius %g: stripes finer than the samples keep a contrast of %g", r, spread)
		}
	}
}

func TestWildFramesGiveGreyValues(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	frames := []feature.Frame{{}, square(nan, 0, 1), square(0, -inf, 1), square(3, 3, nan), square(3, 3, 3e38),
		square(-1e29, 1e29, 1e29), square(-2e8, 2e8, 2e8), square(5, 5, -20)}
	testenv.EachPath(t, func(t *testing.T) {
		for _, img := range []*feature.Image{noise(0, 0, 1), noise(1, 1, 3), noise(50, 40, 1)} {
			for i, v := range patches(NewPyramid(img), frames...) {
				if !(v >= 0 && v <= 255) {
					t.Fatalf("frame %v gives %g", frames[i/patchLen], v)
				}
			}
		}
	})
}

func TestPatchesIgnoreWhatReusedMemoryHeld(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		p, frames := NewPyramid(noise(60, 50, 3)), randomFrames(30, 70, 60)
		want := patches(p, frames...)
		for _, level := range p.levels {
			for i := level.width * level.height; i < len(level.pix); i++ {
				level.pix[i] = math.MaxUint16
			}
		}
		if !slices.Equal(patches(p, frames...), want) {
			t.Error("the memory past a level's end shows in patches")
		}
	})
}

func TestAPyramidTakesTheStatedMemory(t *testing.T) {
	p := &Pyramid{storage: new([]uint16)}
	if p.allocate(9000, 6732); 2*float64(cap(*p.storage)) > 5.4*9000*6732 {
		t.Errorf("it takes %d bytes", 2*cap(*p.storage))
	}
}

func TestEllipseFrameFollowsTheOutline(t *testing.T) {
	k := feature.Keypoint{Radius: 20, Ellipse: [3]float32{0.05, 0.02, 0.11}}
	frames, _ := Ellipse{}.Shape(t.Context(), nil, []feature.Keypoint{k, {Radius: 20}})
	a := frames[0].A
	if area := determinant(a); math.Abs(area-400) > 1e-3 || a[1] != 0 {
		t.Errorf("frame %v has area %g, or is not upright", a, area)
	}
	var levels []float32
	for angle := 0.0; angle < 3; angle += 0.5 {
		u, v := float32(math.Cos(angle)), float32(math.Sin(angle))
		x, y := a[0]*u+a[1]*v, a[2]*u+a[3]*v
		levels = append(levels, k.Ellipse[0]*x*x+2*k.Ellipse[1]*x*y+k.Ellipse[2]*y*y)
	}
	if slices.Max(levels)-slices.Min(levels) > 1e-3 {
		t.Errorf("the frame's circle crosses the ellipse's level lines: %v", levels)
	}
	if frames[1] != square(0, 0, 20) {
		t.Errorf("a keypoint without an ellipse has the frame %v", frames[1])
	}
}

func BenchmarkNewPyramid(b *testing.B) {
	img := noise(1536, 1024, 3)
	b.ReportAllocs()
	for b.Loop() {
		NewPyramid(img).Release()
	}
}

func BenchmarkSample(b *testing.B) {
	p, frames := NewPyramid(noise(1536, 1024, 1)), randomFrames(8000, 1536, 1024)
	var patch [patchLen]float32
	for i := 0; b.Loop(); i++ {
		p.sample(patch[:], PatchSide, frames[i%len(frames)], 0)
	}
}
