package detect

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"pgregory.net/rapid"
)

func detectors(budget int) map[string]Detector {
	plus, plain, dog := HarrisZPlus(), HarrisZ(), NewDoG()
	plus.MaxKeypoints, plain.MaxKeypoints, dog.MaxKeypoints = budget, budget, budget
	undoubled := dog
	undoubled.Doubling = false
	return map[string]Detector{"harrisz+": plus, "harrisz": plain, "dog": dog, "undoubled dog": undoubled}
}

func paint(width, height int, grey func(x, y float64) float64) *feature.Image {
	img := feature.NewImage(width, height, 1)
	for i := range img.Pix {
		img.Pix[i] = uint8(math.Round(grey(float64(i%width), float64(i/width))))
	}
	return img
}

func TestAnySizeAndOptionsGiveSaneKeypoints(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		img := patchwork(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(0, 70).Draw(t, "width"), rapid.IntRange(0, 40).Draw(t, "height"))
		if rapid.Bool().Draw(t, "grey") {
			img = greenOf(img)
		}
		on := rapid.SliceOfN(rapid.Bool(), 7, 7).Draw(t, "switches")
		budget := rapid.IntRange(0, 30).Draw(t, "budget")
		before := slices.Clone(img.Pix)
		for _, d := range []Detector{Harris{budget, 12, on[0], on[1], on[2], on[3], on[4], on[5], on[6]}, DoG{budget, 6, 0, 0, on[6]}} {
			keypoints, err := d.Detect(t.Context(), img)
			if err != nil || (budget > 0 && len(keypoints) > budget) || !bytes.Equal(before, img.Pix) {
				t.Fatalf("%+v: %d keypoints, error %v", d, len(keypoints), err)
			}
			for _, k := range keypoints {
				inside := k.X >= -0.5 && k.X <= float32(img.Width)-0.5 && k.Y >= -0.5 && k.Y <= float32(img.Height)-0.5
				a, b, c := float64(k.Ellipse[0]), float64(k.Ellipse[1]), float64(k.Ellipse[2])
				major := 1 / math.Sqrt((a+c)/2-math.Hypot((a-c)/2, b))
				if !inside || !(k.Response > 0) || k.Radius < 5*k.Scale || !near(float32(major), 3*k.Scale, 0.01) {
					t.Fatalf("%+v: %+v", d, k)
				}
			}
		}
	})
}

func TestFeaturelessImagesGiveNothing(t *testing.T) {
	for name, d := range detectors(100) {
		for _, level := range []float64{0, 77, 255} {
			if got := mustDetect(t, d, paint(90, 70, func(_, _ float64) float64 { return level })); len(got) != 0 {
				t.Errorf("%s: %d keypoints on constant %g", name, len(got), level)
			}
		}
	}
}

// A Harris maximum lies inside its corner, and a parabola's error depends on the
// position within the pixel, so the errors of all corners of several squares
// are averaged.
func TestSquaresAreLocatedWithoutBias(t *testing.T) {
	const squares, half = 8, 22
	cover := func(offset float64) float64 { return min(max(half+0.5-math.Abs(offset), 0), 1) }
	d := HarrisZPlus()
	d.ScaleFloor, d.RemoveDuplicates = false, false
	var count [5]int
	var bias [5][2]float32
	for i := range squares {
		centreX, centreY := 50+(float64(i)+0.5)/squares, 48+(float64(3*i%squares)+0.5)/squares
		img := paint(100, 100, func(x, y float64) float64 { return 30 + 200*cover(x-centreX)*cover(y-centreY) })
		for _, k := range mustDetect(t, d, img) {
			index := int(math.Round(2 * math.Log2(float64(k.Scale))))
			count[index]++
			bias[index][0] += (k.X - float32(centreX)) / (4 * squares)
			bias[index][1] += (k.Y - float32(centreY)) / (4 * squares)
		}
	}
	for index, b := range bias {
		if count[index] != 4*squares || !near(b[0], 0, 0.01) || !near(b[1], 0, 0.01) {
			t.Errorf("scale %d: %d corners, off by %v", index, count[index], b)
		}
	}
}

func TestCornersBetweenPixelsAreFound(t *testing.T) {
	img := paint(96, 96, func(x, y float64) float64 { return float64(255 * ((int(x)/16 + int(y)/16) % 2)) })
	testenv.EachPath(t, func(t *testing.T) {
		keypoints := mustDetect(t, HarrisZPlus(), img)
		for i := range 25 {
			x, y := float32(15.5+16*float64(i%5)), float32(15.5+16*float64(i/5))
			if !slices.ContainsFunc(keypoints, func(k feature.Keypoint) bool { return near(k.X, x, 0.05) && near(k.Y, y, 0.05) }) {
				t.Errorf("no keypoint at (%g, %g)", x, y)
			}
		}
	})
}

func TestDoGLocatesBlobs(t *testing.T) {
	// The middle one straddles two strips.
	blobs := []blob{{x: 60.3, y: 31.8, sigma: 2.2}, {x: 543.6, y: 33.1, sigma: 3}, {x: 900.45, y: 32.2, sigma: 5.8}}
	img := paint(1100, 64, func(x, y float64) float64 {
		b := blobs[int(x)*3/1100]
		distance := math.Hypot(x-float64(b.x), y-float64(b.y)) / float64(b.sigma)
		return 20 + 220*math.Exp(-distance*distance/2)
	})
	testenv.EachPath(t, func(t *testing.T) {
		for _, name := range []string{"dog", "undoubled dog"} {
			got := mustDetect(t, detectors(len(blobs))[name], img)
			for _, b := range blobs {
				// A difference is named for the finer of its two layers.
				sigma := b.sigma * float32(math.Exp2(-0.5/dogLayers))
				found := func(k feature.Keypoint) bool {
					return near(k.X, b.x, 0.08) && near(k.Y, b.y, 0.08) && near(k.Scale, sigma, 0.04*sigma)
				}
				if !slices.ContainsFunc(got, found) {
					t.Errorf("%s: %+v is not among %+v", name, b, got)
				}
			}
		}
	})
}

func TestBudgetGoesToWhatIsNotMasked(t *testing.T) {
	const width, height, budget, edge = 300, 200, 20, 150
	img := patchwork(2, width, height)
	img.Mask = make([]uint8, width*height)
	for name, d := range detectors(budget) {
		clear(img.Mask)
		if got := mustDetect(t, d, img); len(got) != 0 {
			t.Errorf("%s: %d keypoints under a full mask", name, len(got))
		}
		for y := range height {
			copy(img.Mask[y*width+edge:], bytes.Repeat([]uint8{1}, width-edge))
		}
		got := mustDetect(t, d, img)
		if len(got) != budget || slices.ContainsFunc(got, func(k feature.Keypoint) bool { return k.X < edge-0.5 }) {
			t.Errorf("%s: want %d keypoints right of %d, got %+v", name, budget, edge, got)
		}
	}
}

func TestEachSwitchMatters(t *testing.T) {
	img := patchwork(3, 160, 120)
	all := HarrisZPlus()
	all.MaxKeypoints = 400
	want := mustDetect(t, all, img)
	for i := range 7 {
		d := all
		*[]*bool{&d.RankByResponse, &d.UniformRanking, &d.FinerScales, &d.ColorMask, &d.ScaleFloor, &d.RemoveDuplicates, &d.Doubling}[i] = false
		if slices.Equal(mustDetect(t, d, img), want) {
			t.Errorf("change %d has no effect", i+1)
		}
	}
}

func TestResultsIgnoreOtherDetections(t *testing.T) {
	images := []*feature.Image{patchwork(4, 97, 60), greenOf(patchwork(5, 40, 130)), patchwork(6, 280, 30)}
	for name, d := range detectors(0) {
		var want [][]feature.Keypoint
		for _, img := range images {
			want = append(want, mustDetect(t, d, img))
		}
		var group sync.WaitGroup
		for i := 2*len(images) - 1; i >= 0; i-- {
			group.Go(func() {
				if got, err := d.Detect(t.Context(), images[i/2]); err != nil || !slices.Equal(got, want[i/2]) {
					t.Errorf("%s: image %d gave other keypoints, or the error %v", name, i/2, err)
				}
			})
		}
		group.Wait()
	}
}

// expiring is a context that ends after it has been asked a number of times.
type expiring struct {
	context.Context
	left int
}

func (e *expiring) Err() error {
	if e.left--; e.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtAnyMoment(t *testing.T) {
	img := patchwork(7, 60, 50)
	for name, d := range detectors(50) {
		for checks := 0; ; checks++ {
			ctx := &expiring{t.Context(), checks}
			got, err := d.Detect(ctx, img)
			if ctx.left >= 0 {
				if err != nil || checks < 3 {
					t.Errorf("%s: finished after %d looks at the context, with error %v", name, checks, err)
				}
				break
			}
			if !errors.Is(err, context.Canceled) || got != nil {
				t.Fatalf("%s: %d keypoints and error %v", name, len(got), err)
			}
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	good := feature.NewImage(4, 4, 1)
	for _, c := range []struct {
		detector Detector
		img      *feature.Image
		want     string
	}{
		{HarrisZ(), nil, "nil"},
		{NewDoG(), feature.NewImage(4, 4, 2), "2 channels"},
		{HarrisZ(), &feature.Image{Width: 4, Height: 4, Channels: 1}, "0 bytes"},
		{HarrisZ(), &feature.Image{Width: -1, Channels: 1}, "each side"},
		{NewDoG(), &feature.Image{Width: 4, Height: 4, Channels: 1, Pix: good.Pix, Mask: []uint8{1}}, "mask"},
		{Harris{}, good, "RadiusFactor"},
		{Harris{MaxKeypoints: -1, RadiusFactor: 1}, good, "MaxKeypoints"},
		{DoG{RadiusFactor: math.NaN()}, good, "RadiusFactor"},
		{DoG{RadiusFactor: 1, ContrastThreshold: -1}, good, "ContrastThreshold"},
		{DoG{RadiusFactor: 1, EdgeThreshold: 0.5}, good, "EdgeThreshold"},
	} {
		if _, err := c.detector.Detect(t.Context(), c.img); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: error %v, want one about %q", c.detector, err, c.want)
		}
	}
}
