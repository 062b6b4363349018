package rotation

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/describe"
	"github.com/tiepoint-sfm/tiepoint/detect"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/models"
)

type extractor struct {
	strategy  Strategy
	shaper    describe.Shaper
	describer describe.Describer
}

func classic(testing.TB) extractor {
	return extractor{Oriented, describe.Circle{}, describe.RootSIFT{}}
}

func embedded(tb testing.TB) extractor {
	tb.Helper()
	modeltest.Runtime(tb)
	open := func(name string) *models.Network {
		network, err := models.Open(tb.Context(), name, models.Options{})
		must(tb, err)
		tb.Cleanup(func() { must(tb, network.Close()) })
		return network
	}
	return extractor{
		Steered,
		describe.NetworkShaper{Network: open("tiepoint-shape")},
		describe.NetworkDescriber{Network: open("tiepoint-descriptor")},
	}
}

func eachExtractor(t *testing.T, test func(*testing.T, extractor)) {
	t.Helper()
	t.Run("oriented", func(t *testing.T) { test(t, classic(t)) })
	t.Run("steered", func(t *testing.T) { test(t, embedded(t)) })
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func keypointsOf(tb testing.TB, img *feature.Image) []feature.Keypoint {
	tb.Helper()
	detector := detect.HarrisZPlus()
	detector.MaxKeypoints = 700
	keypoints, err := detector.Detect(tb.Context(), img)
	must(tb, err)
	return keypoints
}

func (e extractor) extract(tb testing.TB, img *feature.Image) Features {
	tb.Helper()
	return e.extractAt(tb, img, keypointsOf(tb, img))
}

func (e extractor) extractAt(tb testing.TB, img *feature.Image, keypoints []feature.Keypoint) Features {
	tb.Helper()
	pyramid := describe.NewPyramid(img)
	upright := feature.Set{Width: img.Width, Height: img.Height}
	oriented := upright
	var err error
	upright.Frames, err = e.shaper.Shape(tb.Context(), pyramid, keypoints)
	must(tb, err)
	upright.Descriptors, err = e.describer.Describe(tb.Context(), pyramid, upright.Frames)
	must(tb, err)
	oriented.Frames, oriented.Descriptors, err = e.strategy.Extra(tb.Context(), pyramid, upright.Frames, e.describer)
	must(tb, err)
	return Features{Upright: &upright, Oriented: &oriented}
}

func TestRotatedPhotosMatch(t *testing.T) {
	turns := []float64{0, 30, 90, 135, 180, -65}
	scene := synth.Orbit(1, 1+len(turns), 320, 240)
	images := []*feature.Image{scene.Render(0)}
	second := scene.Cameras[1]
	for i, turn := range turns {
		scene.Cameras[i+1] = second
		scene.Cameras[i+1].Roll(-turn)
		images = append(images, scene.Render(i+1))
	}
	eachExtractor(t, func(t *testing.T, e extractor) {
		a := e.extract(t, images[0])
		var unturned int
		for i, turn := range turns {
			b := e.extract(t, images[i+1])
			vote := e.strategy.Vote(a, b)
			if miss := math.Remainder(float64(vote.Angle)-turn, 360); math.Abs(miss) > 8 || turn == 0 && miss != 0 {
				t.Errorf("turned by %v°: voted %+v", turn, vote)
			}
			setA, setB := e.strategy.Apply(a, b, vote.Alignment)
			right := 0
			for _, m := range match.FGINN().Match(setA, setB) {
				from, to := a.Upright.Frames[m.A], b.Upright.Frames[m.B]
				x, y, _ := scene.Transfer(0, i+1, float64(from.X), float64(from.Y))
				if math.Hypot(x-float64(to.X), y-float64(to.Y)) < 3 {
					right++
				}
			}
			if turn == 0 {
				unturned = right
			}
			if right < max(100, unturned/2) {
				t.Errorf("turned by %v°: %d right matches, against %d unturned", turn, right, unturned)
			}
		}
	})
}

func TestSidewaysPhotosOfAWallMatchLikeUprightOnes(t *testing.T) {
	e, upright := embedded(t), synth.Wall(1, 1, 480, 480).Render(0)
	// The second photo sees the wall from the side: its rows slant, and its columns stay.
	slanted := &feature.Image{Width: upright.Width, Height: upright.Height, Channels: upright.Channels, Pix: make([]uint8, len(upright.Pix))}
	for at := range slanted.Pix {
		pixel := at / upright.Channels
		row := (pixel/upright.Width + pixel%upright.Width*3/5) % upright.Height
		slanted.Pix[at] = upright.Pix[(row*upright.Width+pixel%upright.Width)*upright.Channels+at%upright.Channels]
	}
	want := Support(e.extract(t, upright).Upright, e.extract(t, slanted).Upright)
	a, b := e.extract(t, quarterTurned(upright)), e.extract(t, quarterTurned(slanted))
	vote := e.strategy.Vote(a, b)
	if got, plain := Support(e.strategy.Apply(a, b, vote.Alignment)), Support(a.Upright, b.Upright); got < want*9/10 || plain > want*2/3 {
		t.Errorf("%+v gives a support of %d, against %d unaligned and %d for upright photos", vote, got, plain, want)
	}
}

func TestAlignmentsSurvivePacking(t *testing.T) {
	for turn := Degrees(-179); turn <= 180; turn++ {
		for axis := Degrees(0); axis < 180; axis += axisStep {
			if a := (Alignment{turn, axis}); Unpack(a.Pack()) != a || axis == 0 && a.Pack() != int16(turn) {
				t.Fatalf("%+v is stored as %d and read as %+v", a, a.Pack(), Unpack(a.Pack()))
			}
		}
	}
}

func TestUnrelatedPhotosGetNoRotation(t *testing.T) {
	first, second := synth.Orbit(1, 1, 320, 240).Render(0), synth.Wall(2, 1, 320, 240).Render(0)
	eachExtractor(t, func(t *testing.T, e extractor) {
		if vote := e.strategy.Vote(e.extract(t, first), e.extract(t, second)); vote.Angle != 0 || vote.Support >= rotationMargin {
			t.Errorf("voted %+v", vote)
		}
	})
}

func quarterTurned(img *feature.Image) *feature.Image {
	turned := feature.NewImage(img.Height, img.Width, img.Channels)
	for at := range img.Width * img.Height {
		x, y := at%img.Width, at/img.Width
		copy(turned.Pix[(x*img.Height+img.Height-1-y)*img.Channels:][:img.Channels], img.Pix[at*img.Channels:])
	}
	return turned
}

// This ties the table of harmonics to the embedded descriptor. Square frames and
// a side that is odd at every level of the pyramid make the patches turn exactly.
func TestQuarterTurnIsExact(t *testing.T) {
	const side = 257
	e := embedded(t)
	e.shaper = describe.Circle{}
	img := synth.Wall(3, 1, side, side).Render(0)
	keypoints := keypointsOf(t, img)
	turned, moved := quarterTurned(img), slices.Clone(keypoints)
	for i, k := range keypoints {
		moved[i].X, moved[i].Y = side-1-k.Y, k.X
	}
	a, b := e.extractAt(t, img, keypoints), e.extractAt(t, turned, moved)
	_, steered := Steered.Apply(a, b, Alignment{Angle: 90})
	if d := meanDistance(a.Upright.Descriptors, steered.Descriptors); !(d < 0.05) {
		t.Errorf("steered descriptors are off by %.3f of their length", d)
	}
	if d := meanDistance(Steered.Invariant(a, 300).Descriptors, Steered.Invariant(b, 300).Descriptors); !(d < 0.15) {
		t.Errorf("invariant descriptors are off by %.3f of their length", d)
	}
}

func meanDistance(a, b feature.Descriptors) float64 {
	var sum float64
	for i := range a.Len() {
		var distance, length float64
		for j, v := range a.Row(i) {
			difference := float64(v) - float64(b.Row(i)[j])
			distance += difference * difference
			length += float64(v) * float64(v)
		}
		sum += math.Sqrt(distance / length)
	}
	return sum / float64(a.Len())
}

const steerableDim = 64

func randomSet(seed uint64, n, dim int, shape [4]float32) *feature.Set {
	rng := rand.New(rand.NewPCG(seed, 0))
	set := &feature.Set{Width: 1600, Height: 1200, Descriptors: feature.Descriptors{Dim: dim, Data: make([]int8, n*dim)}}
	vector := make([]float32, dim)
	for i := range n {
		set.Frames = append(set.Frames, feature.Frame{X: 1599 * rng.Float32(), Y: 1199 * rng.Float32(), A: shape})
		for j := range vector {
			vector[j] = float32(rng.NormFloat64())
		}
		feature.Quantize(set.Descriptors.Row(i), vector)
	}
	return set
}

func TestTriangularFramesFollowTheVertical(t *testing.T) {
	for degrees := -170; degrees <= 180; degrees += 35 {
		angle := Degrees(degrees).radians()
		a := rotatePhoto(randomSet(1, 1, steerableDim, [4]float32{30, 0, -12, 14}), Degrees(degrees)).Frames[0].A
		vertical := math.Atan2(-float64(a[1]), float64(a[3]))
		if math.Abs(math.Remainder(vertical-angle, 2*math.Pi)) > 1e-5 {
			t.Errorf("turned by %d°, the v axis is at %.1f°", degrees, vertical*180/math.Pi)
		}
	}
}

func TestInputsStayAsTheyAre(t *testing.T) {
	square := [4]float32{20, 0, 0, 20}
	f := Features{Upright: randomSet(1, 600, steerableDim, square)}
	Steered.Vote(f, f)
	Steered.Apply(f, f, Alignment{40, 90})
	if !reflect.DeepEqual(f.Upright, randomSet(1, 600, steerableDim, square)) {
		t.Error("the set has changed")
	}
}

func TestDegenerateSetsGetNoRotation(t *testing.T) {
	square, nan := [4]float32{20, 0, 0, 20}, float32(math.NaN())
	for name, set := range map[string]*feature.Set{
		"empty":        {},
		"one point":    randomSet(1, 1, steerableDim, square),
		"other length": randomSet(1, 50, 64, square),
		"zero frames":  randomSet(1, 50, steerableDim, [4]float32{}),
		"NaN frames":   randomSet(1, 50, steerableDim, [4]float32{nan, nan, nan, nan}),
	} {
		for _, s := range []Strategy{Oriented, Steered} {
			for _, f := range []Features{{Upright: set}, {Upright: set, Oriented: set}} {
				_, turned := s.Apply(f, f, Alignment{Angle: 90})
				vote, invariant := s.Vote(f, f), s.Invariant(f, 10).Descriptors
				if vote.Angle != 0 || len(turned.Frames) != len(set.Frames) || invariant.Len() != min(10, len(set.Frames)) {
					t.Errorf("%s: vote %+v, %d frames, %d invariant", name, vote, len(turned.Frames), invariant.Len())
				}
			}
		}
	}
}

func TestSnap(t *testing.T) {
	for degrees, want := range map[float64]Degrees{0: 0, -9: 0, 14: 14, 83: 90, -99: -90, -175: 180, -160: -160} {
		if got := snap(degrees, tolerance); got != want {
			t.Errorf("%v° became %d°, not %d°", degrees, got, want)
		}
	}
}

// BenchmarkVote times a pair that the first round settles, and one that takes both.
func BenchmarkVote(b *testing.B) {
	first := Features{Upright: randomSet(1, 8000, steerableDim, [4]float32{20, 0, 0, 20})}
	for seed := range uint64(2) {
		second := Features{Upright: randomSet(1+seed, 8000, steerableDim, [4]float32{20, 0, 0, 20})}
		b.Run(fmt.Sprintf("rounds=%d", 1+seed), func(b *testing.B) {
			for b.Loop() {
				Steered.Vote(first, second)
			}
		})
	}
}
