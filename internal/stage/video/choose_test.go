package video

import (
	"image"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func numbers(picks []pick) (all []int) {
	for _, p := range picks {
		all = append(all, p.number)
	}
	return all
}

func TestFramesAreSpacedByMotionNotByTime(t *testing.T) {
	// A pause, a slow pan, a pause, a jerk into a fast pan, and a pause.
	lefts := pan(0, 30, 2, 100, 0, 80, 30, 15, 0, 30)
	random := rand.New(rand.NewPCG(1, 1))
	c := choose(NewOptions(), len(lefts), func(i int) *frame {
		f := view(lefts[i]+random.IntN(4), 0)
		for j, value := range f.Y {
			// The exposure drifts, and the sensor is noisy.
			f.Y[j] = uint8(float64(value)*(0.8+0.1*math.Sin(float64(i)/9))) + uint8(random.IntN(8))
		}
		return f
	})
	const step = stepShift * testWidth
	for k := 1; k < len(c.picks); k++ {
		if gap := float64(lefts[c.picks[k].number] - lefts[c.picks[k-1].number]); gap < 0.3*step || gap > 1.8*step {
			t.Errorf("frames %d and %d are %.0f pixels apart", c.picks[k-1].number, c.picks[k].number, gap)
		}
	}
	if first, last := lefts[c.picks[0].number], lefts[c.picks[len(c.picks)-1].number]; first > 20 || last < 650-40 || c.cuts > 0 {
		t.Errorf("covers %d to %d of 650 pixels, with %d cuts", first, last, c.cuts)
	}
}

func TestBlurredFramesArePassedOver(t *testing.T) {
	c := choose(NewOptions(), 120, func(i int) *frame { return view(3*i, 4*min(i%5, 1)) })
	if got := numbers(c.picks); len(got) < 8 || slices.ContainsFunc(got, func(i int) bool { return i%5 != 0 }) {
		t.Errorf("chose %v, and every fifth is sharp", got)
	}
}

func TestEachShotGivesFramesAndBlankOnesNone(t *testing.T) {
	c := choose(NewOptions(), 40, func(i int) *frame {
		f := view([]int{0, 500, 0, 1000}[i/10], 0)
		if i/10 == 2 {
			clear(f.Y)
		}
		return f
	})
	if got := numbers(c.picks); !slices.Equal(got, []int{0, 10, 30}) || c.cuts != 2 {
		t.Errorf("chose %v, with %d cuts", got, c.cuts)
	}
}

func TestMaxGapChoosesWithoutMotion(t *testing.T) {
	o := NewOptions()
	o.MaxGap = 10
	if got := numbers(choose(o, 35, func(int) *frame { return view(0, 0) }).picks); !slices.EqualFunc(got, []int{0, 1, 2, 3},
		func(number, stretch int) bool { return number/10 == stretch }) {
		t.Errorf("chose %v", got)
	}
}

func TestMaxFramesSpreadsOverTheWholeVideo(t *testing.T) {
	o := NewOptions()
	o.MaxFrames = 6
	c := choose(o, 200, func(i int) *frame { return view(5*i, 0) })
	got := numbers(thin(c.picks, o.MaxFrames))
	if len(got) != 6 || got[0] > 5 || got[5] < 180 || c.wanted() < 22 || c.wanted() > 30 {
		t.Fatalf("chose %v of %d wanted", got, c.wanted())
	}
	for k := 1; k < len(got); k++ {
		if gap := got[k] - got[k-1]; gap < 20 || gap > 60 {
			t.Errorf("uneven: %v", got)
		}
	}
}

func TestMemoryDoesNotGrowWithTheVideo(t *testing.T) {
	views := make([]*frame, 40)
	for i := range views {
		views[i] = view(6*i, 0)
	}
	held := func(frames int) uint64 {
		c := choose(NewOptions(), frames, func(i int) *frame {
			shown := *views[max(i%78-39, 39-i%78)].YCbCr
			shown.Y = slices.Clone(shown.Y)
			return &frame{YCbCr: &shown, fullRange: true}
		})
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		runtime.KeepAlive(c)
		return stats.HeapAlloc
	}
	if short, long := held(100), held(1000); long > short+2*testWidth*testHeight {
		t.Errorf("holds %d bytes after 100 frames, and %d after 1000", short, long)
	}
}

func TestAnyPicturesCanBeChosenFrom(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bounds := image.Rect(0, 0, rapid.IntRange(minSide, 1500).Draw(t, "width"), rapid.IntRange(minSide, 130).Draw(t, "height"))
		if rapid.Bool().Draw(t, "tall") {
			bounds.Max = image.Pt(bounds.Max.Y, bounds.Max.X)
		}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		c := choose(NewOptions(), 3, func(int) *frame {
			f := &frame{YCbCr: image.NewYCbCr(bounds, image.YCbCrSubsampleRatio420)}
			lit := bounds.Inset(random.IntN(40))
			for y := lit.Min.Y; y < lit.Max.Y; y++ {
				for x := lit.Min.X; x < lit.Max.X; x++ {
					f.Y[f.YOffset(x, y)] = uint8(random.Uint32())
				}
			}
			return f
		})
		if inside := commonBars(c.picks).inside(bounds); math.IsNaN(c.position) || inside.Empty() || !inside.In(bounds) {
			t.Errorf("position %v, picture %v", c.position, inside)
		}
	})
}

func TestHalveMatchesItsDefinition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(2, 37).Draw(t, "width")
		src := plane{rapid.SliceOfN(rapid.Byte(), 5*width, 5*width).Draw(t, "pixels"), width, 5}
		var half plane
		half.halve(src)
		for i, got := range half.pix {
			above, below := src.row(i / half.width * 2)[i%half.width*2:], src.row(i/half.width*2 + 1)[i%half.width*2:]
			if want := (int(above[0]) + int(above[1]) + int(below[0]) + int(below[1]) + 2) / 4; int(got) != want {
				t.Fatalf("pixel %d is %d, not %d", i, got, want)
			}
		}
	})
}

func TestTheSurroundOfAFisheyeIsNoBar(t *testing.T) {
	f := view(0, 0)
	for i := range f.Y {
		if math.Hypot(float64(i%testWidth-testWidth/2), float64(i/testWidth-testHeight/2)) > 0.48*testHeight {
			f.Y[i] = 0
		}
	}
	if inside := findBars(f).inside(f.Rect); inside != f.Rect {
		t.Errorf("cropped to %v", inside)
	}
}
