package attention

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func noise(r *rand.Rand, rows int, deviation float64) []float32 {
	values := make([]float32, rows*Width)
	for i := range values {
		values[i] = float32(r.NormFloat64() * deviation)
	}
	return values
}

func definition(queries, keys, values []float32) []float64 {
	dst, scores := make([]float64, len(queries)), make([]float64, len(keys)/Width)
	for at := 0; at < len(queries); at += HeadWidth {
		clear(scores)
		for key := range scores {
			for i, q := range queries[at:][:HeadWidth] {
				scores[key] += float64(q) * float64(keys[key*Width+at%Width+i]) / math.Sqrt(HeadWidth)
			}
		}
		highest, total := slices.Max(scores), 0.0
		for key, score := range scores {
			scores[key] = math.Exp(score - highest)
			total += scores[key]
		}
		for key, weight := range scores {
			for i, v := range values[key*Width+at%Width:][:HeadWidth] {
				dst[at+i] += weight / total * float64(v)
			}
		}
	}
	return dst
}

func TestAttendMatchesDefinition(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(1, 2))
		var w Workspace
		for _, size := range [][2]int{{25, 321}, {1, 1}, {7, 63}, {24, 64}, {5, 257}} {
			for _, deviation := range []float64{0, 0.5, 3} { // from even weights to a single key
				q, k, v := noise(r, size[0], deviation), noise(r, size[1], deviation), noise(r, size[1], 1)
				got := make([]float32, len(q))
				w.Attend(got, q, k, v)
				for i, want := range definition(q, k, v) {
					if !(math.Abs(float64(got[i])-want) < 0.02) {
						t.Fatalf("%v, deviation %g: value %d is %g, want %g", size, deviation, i, got[i], want)
					}
				}
			}
		}
	})
}

func TestLargestSumsDoNotOverflow(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		same := slices.Repeat([]float32{-7}, 600*Width)
		got := make([]float32, Width)
		new(Workspace).Attend(got, same[:Width], same, same)
		if low, high := slices.Min(got), slices.Max(got); low < -7.001 || high > -6.999 {
			t.Errorf("the mean of values that are all -7 is from %g to %g", low, high)
		}
	})
}

func BenchmarkAttend(b *testing.B) {
	x := noise(rand.New(rand.NewPCG(1, 2)), 2048, 1)
	dst := make([]float32, len(x))
	var w Workspace
	for b.Loop() {
		w.Attend(dst, x, x, x)
	}
}
