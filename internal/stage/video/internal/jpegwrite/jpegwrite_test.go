package jpegwrite

import (
	"bytes"
	"image"
	"image/jpeg"
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

func TestAnotherDecoderReadsWhatWasWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width, height := rapid.IntRange(1, 70).Draw(t, "width"), rapid.IntRange(1, 70).Draw(t, "height")
		whole := image.NewYCbCr(image.Rect(0, 0, width+6, height+2), image.YCbCrSubsampleRatio420)
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		// Between them, these give the largest values and the longest runs of zeros.
		pattern := []func(i int) int{
			func(int) int { return random.IntN(256) },
			func(int) int { return 255 * random.IntN(2) },
			func(i int) int { return 255 * (i / 8 % 2) },
			func(i int) int { return 128 + int(9*math.Cos(float64(2*(i%whole.YStride)+1)*7*math.Pi/16)) },
		}[rapid.IntRange(0, 3).Draw(t, "pattern")]
		for _, plane := range [][]uint8{whole.Y, whole.Cb, whole.Cr} {
			for i := range plane {
				plane[i] = uint8(pattern(i))
			}
		}
		want := whole.SubImage(image.Rect(4, 2, 4+width, 2+height)).(*image.YCbCr)
		decoded, err := jpeg.Decode(bytes.NewReader(Encode(want)))
		if err != nil || decoded.Bounds().Size() != want.Rect.Size() {
			t.Fatalf("decoding: %v", err)
		}
		squares := 0.0
		for y := range height {
			for x := range width {
				a, b := decoded.(*image.YCbCr).YCbCrAt(x, y), want.YCbCrAt(x+4, y+2)
				for _, d := range []int{int(a.Y) - int(b.Y), int(a.Cb) - int(b.Cb), int(a.Cr) - int(b.Cr)} {
					squares += float64(d * d)
				}
			}
		}
		// Rounding to divisors of about 5 leaves 1.6; a few pixels may have more.
		if rms := math.Sqrt(squares / float64(3*width*height+30)); rms > 2 {
			t.Errorf("off by %.1f grey levels", rms)
		}
	})
}
