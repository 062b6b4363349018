package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func noise(random *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = 255 * random.Float32()
	}
	return values
}

// slowBlur is the definition, in float64.
func slowBlur(src []float32, width, height int, taps []float32) []float32 {
	fold := func(i, n int) int {
		period := max(2*(n-1), 1)
		i = (i%period + period) % period
		return min(i, period-i)
	}
	across, dst := make([]float64, len(src)), make([]float32, len(src))
	for i := range across {
		for t, w := range taps {
			across[i] += float64(w) * float64(src[i/width*width+fold(i%width+t-len(taps)/2, width)])
		}
	}
	for i := range dst {
		var sum float64
		for t, w := range taps {
			sum += float64(w) * across[fold(i/width+t-len(taps)/2, height)*width+i%width]
		}
		dst[i] = float32(sum)
	}
	return dst
}

func requireClose(t *testing.T, what string, got, want []float32, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= tolerance) {
			t.Fatalf("%s: value %d is %g, want %g", what, i, got[i], want[i])
		}
	}
}

func TestBlurMatchesDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := [][2]int{{1, 1}, {2, 9}, {15, 3}, {16, 1}, {31, 5}, {32, 2}, {33, 40}, {63, 4}, {64, 7}, {65, 6}, {200, 21}, {2100, 3}}
	radii := []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 13, 16, 17, 25, 49}
	if testing.Short() {
		sizes, radii = [][2]int{{33, 6}, {64, 3}, {133, 9}}, []int{1, 2, 5, 8, 9, 17}
	}
	for _, size := range sizes {
		width, height := size[0], size[1]
		src := noise(random, width*height)
		for _, radius := range radii {
			taps := Gaussian(float64(radius)/2, radius)
			want := slowBlur(src, width, height, taps)
			eachPath(func(path string) {
				got := make([]float32, len(src))
				Blur(got, src, width, height, taps)
				requireClose(t, fmt.Sprintf("%s, %v, radius %d", path, size, radius), got, want, 3e-4)
			})
		}
	}
}

func TestStreamKeepsHistoryAndPlanesApart(t *testing.T) {
	const width, height, history = 150, 30, 6
	random := rand.New(rand.NewPCG(3, 4))
	planes := Rows{noise(random, width*height), noise(random, width*height), noise(random, width*height)}
	layout := StreamLayout{Width: width, Height: height, Columns: Span{3, 80}, Planes: 3, Taps: Gaussian(2, 5), History: history}
	testenv.EachPath(t, func(t *testing.T) {
		for p, plane := range planes {
			var s Stream
			s.Reset(layout, func(y int, dst *Rows) {
				for i := range dst {
					copy(dst[i], planes[i][y*width+s.Input().Start:])
				}
			})
			want := slowBlur(plane, width, height, layout.Taps)
			for lowest := range height {
				for _, y := range []int{lowest, max(lowest-history, 0)} {
					requireClose(t, "row", s.Row(p, y), want[y*width:][3:80], 3e-4)
				}
			}
		}
	})
}

func TestGaussian(t *testing.T) {
	requireClose(t, "σ 1", Gaussian(1, 2), []float32{0.0544887, 0.2442013, 0.4026199, 0.2442013, 0.0544887}, 1e-6)
	requireClose(t, "σ 0", Gaussian(0, 0), []float32{0, 1, 0}, 0)
}

func TestStripsTileTheWidth(t *testing.T) {
	for width := range 3000 {
		next := 0
		for strip := range Strips(width, 512) {
			if strip.Start != next || strip.Len() < min(width, 240) || strip.Len() > 512+block {
				t.Fatalf("width %d: strip %v after column %d", width, strip, next)
			}
			next = strip.End
		}
		if next != width {
			t.Fatalf("width %d: strips end at %d", width, next)
		}
	}
}

// fastest returns the shortest of several runs, which other load disturbs least.
func fastest(b *testing.B, work func()) float64 {
	best := math.Inf(1)
	for b.Loop() {
		start := time.Now()
		work()
		best = min(best, time.Since(start).Seconds())
	}
	return best
}

func peakRate() float64 {
	var best float64
	for range 50 {
		start := time.Now()
		done := Peak(100_000)
		best = max(best, float64(done)/time.Since(start).Seconds())
	}
	return best
}

// BenchmarkBlur times a whole plane, and a strip as the detectors stream it.
func BenchmarkBlur(b *testing.B) {
	const width, height, strip = 1536, 1024, 512
	src, dst := noise(rand.New(rand.NewPCG(5, 6)), width*height), make([]float32, width*height)
	for _, radius := range []int{5, 6, 9, 13, 25} {
		taps := Gaussian(float64(radius)/3, radius)
		report := func(b *testing.B, pixels int, work func()) {
			rate := float64(2*len(taps)*pixels) / fastest(b, work)
			b.ReportMetric(rate/1e9, "GFMA/s")
			b.ReportMetric(100*rate/peakRate(), "%peak")
		}
		b.Run(fmt.Sprint("plane/radius=", radius), func(b *testing.B) {
			report(b, width*height, func() { Blur(dst, src, width, height, taps) })
		})
		b.Run(fmt.Sprint("strip/radius=", radius), func(b *testing.B) {
			var s Stream
			layout := StreamLayout{Width: strip, Height: height, Columns: Span{0, strip}, Planes: 1, Taps: taps}
			report(b, strip*height, func() {
				s.Reset(layout, func(_ int, rows *Rows) { copy(rows[0], src) })
				s.Row(0, height-1)
			})
		})
	}
}
