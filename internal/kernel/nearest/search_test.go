package nearest

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

type filler func(rng *rand.Rand, row []int8)

func quantized(rng *rand.Rand, row []int8) {
	v := make([]float32, len(row))
	for i := range v {
		v[i] = float32(rng.NormFloat64())
	}
	feature.Quantize(row, v)
}

func drawnFrom(values ...int8) filler {
	return func(rng *rand.Rand, row []int8) {
		for i := range row {
			row[i] = values[rng.IntN(len(values))]
		}
	}
}

// starting fills a row with ±values, and zeros after them.
func starting(values ...int8) filler {
	return func(rng *rand.Rand, row []int8) {
		sign := int8(rng.IntN(2)*2 - 1)
		for i := range min(len(row), len(values)) {
			row[i] = sign * values[i]
		}
	}
}

var fillers = map[string]filler{
	"quantized": quantized,
	"any": func(rng *rand.Rand, row []int8) {
		for i := range row {
			row[i] = int8(rng.Uint32())
		}
	},
	"extremes":       drawnFrom(-128, 127),
	"ties":           drawnFrom(0, 0, 0, 1, -1),
	"zero":           drawnFrom(0),
	"largest small":  starting(90, 90, 90, 90, 19, 2, 1),
	"norm too large": starting(90, 90, 90, 90, 19, 2, 1, 1),
	"value too big":  starting(91, 91),
}

func descriptors(rng *rand.Rand, n, dim int, fill filler) feature.Descriptors {
	d := feature.Descriptors{Dim: dim, Data: make([]int8, n*dim)}
	for i := range n {
		fill(rng, d.Row(i))
	}
	return d
}

func allNeighbors(query []int8, set feature.Descriptors) []Neighbor {
	squared := make([]int32, set.Len())
	squaredToEachPortable(squared, query, set.Data, set.Dim)
	all := make([]Neighbor, set.Len())
	for j := range all {
		all[j] = Neighbor{squared[j], int32(j)}
	}
	slices.SortStableFunc(all, func(p, q Neighbor) int { return cmp.Compare(p.Squared, q.Squared) })
	return all
}

func checkSide(t *testing.T, name string, side *Side, from, to feature.Descriptors, depth int) {
	t.Helper()
	// So few pass that the query must go deeper than the search was told.
	rare := func(j int32) bool { return j%29 == 3 }
	for i := 0; i < from.Len(); i += 1 + from.Len()/100 {
		all := allNeighbors(from.Row(i), to)
		if depth == 0 {
			all = nil
		}
		for _, count := range []int{1, depth, depth + 7} {
			if got, want := side.Nearest(make([]Neighbor, count), i, nil), all[:min(count, len(all))]; !slices.Equal(got, want) {
				t.Fatalf("%s, vector %d: got %v, want %v", name, i, got, want)
			}
		}
		for place, n := range all[:min(3, len(all))] {
			if side.IsBest(i, n) != (place == 0) {
				t.Fatalf("%s, vector %d: IsBest is wrong about place %d", name, i, place)
			}
		}
		at := slices.IndexFunc(all, func(n Neighbor) bool { return rare(n.Index) })
		if got, found := side.Best(i, rare); found != (at >= 0) || found && got != all[at] {
			t.Fatalf("%s, vector %d: got %v, %v for the allowed neighbour at place %d", name, i, got, found, at)
		}
	}
}

func TestSearchAgreesWithSorting(t *testing.T) {
	shapes := []struct{ rows, columns, dim, forward, backward int }{
		{1, 1, 1, 2, 2}, {5, 33, 3, 40, 1}, {13, 31, 17, 3, 0}, {12, 64, 32, 0, 2},
		{70, 97, 128, 2, 11}, {25, 40, 131, 1, 1}, {3, 70, 4000, 4, 2}, {2, 2, MaxDim, 2, 2},
		{blockRows + 5, runColumns + 7, 16, 2, 2}, {9, 17*runColumns + 1, 80, 2, 1},
	}
	testenv.EachPath(t, func(t *testing.T) {
		for name, fill := range fillers {
			rng := rand.New(rand.NewPCG(1, 2))
			for _, s := range shapes {
				a, b := descriptors(rng, s.rows, s.dim, fill), descriptors(rng, s.columns, s.dim, fill)
				r := Search(a, b, s.forward, s.backward)
				checkSide(t, fmt.Sprint(name, s, " forward"), &r.Forward, a, b, s.forward)
				checkSide(t, fmt.Sprint(name, s, " backward"), &r.Backward, b, a, s.backward)
				r.Release()
			}
		}
	})
}

// A kernel whose minima were too low would still be exact, only slow.
func TestKernelsFillTheTopKAlike(t *testing.T) {
	for name, fill := range fillers {
		rng := rand.New(rand.NewPCG(3, 4))
		a, b := descriptors(rng, 9*groupRows, 32, fill), descriptors(rng, 4*runColumns, 32, fill)
		var first []int32
		testenv.EachPath(t, func(t *testing.T) {
			r := Search(a, b, 2, 2)
			defer r.Release()
			keys := slices.Concat(r.Forward.topK.keys, r.Backward.topK.keys)
			if first == nil {
				first = keys
			} else if !slices.Equal(keys, first) {
				t.Errorf("%s: the keys differ from those of the first path", name)
			}
		})
	}
}

func TestSquaredAgreesOnEveryPath(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 1))
		for _, dim := range []int{0, 1, 16, 24, 32, 128, 1024} {
			d := descriptors(rng, 2, dim, fillers["any"])
			var want [1]int32
			squaredToEachPortable(want[:], d.Row(0), d.Row(1), 0)
			if got := Squared(d.Row(0), d.Row(1)); got != want[0] {
				t.Errorf("length %d: got %d, want %d", dim, got, want[0])
			}
		}
	})
}

func TestSetsThatCannotBeComparedHaveNoNeighbors(t *testing.T) {
	a := feature.Descriptors{Dim: 2, Data: []int8{1, 2}}
	for _, b := range []feature.Descriptors{{}, {Dim: 2}, {Dim: 1, Data: []int8{1}}} {
		r := Search(a, b, 2, 2)
		if got, found := r.Forward.Best(0, nil); found {
			t.Errorf("against %v: got %v", b, got)
		}
		r.Release()
	}
}

func BenchmarkSearch(b *testing.B) {
	for _, c := range []struct {
		n, dim int
		data   string
	}{{8000, 128, "quantized"}, {8000, 128, "any"}, {8000, 64, "quantized"}, {2048, 64, "quantized"}, {512, 64, "quantized"}} {
		b.Run(fmt.Sprintf("%dx%d/%s", c.n, c.dim, c.data), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(5, 6))
			p, q := descriptors(rng, c.n, c.dim, fillers[c.data]), descriptors(rng, c.n, c.dim, fillers[c.data])
			// The quickest turns of both are the ones that other programs disturbed least.
			search, peak := math.Inf(1), 0.0
			for b.Loop() {
				start := time.Now()
				r := Search(p, q, 2, 2)
				for i := range c.n {
					r.Forward.Best(i, nil)
					r.Backward.Best(i, nil)
				}
				r.Release()
				search = min(search, time.Since(start).Seconds())
				start = time.Now()
				done := Peak(c.n / 16)
				peak = max(peak, float64(done)/time.Since(start).Seconds())
			}
			rate := float64(c.n*c.n*c.dim) / search
			b.ReportMetric(rate/1e9, "GMAC/s")
			b.ReportMetric(100*rate/peak, "%peak")
		})
	}
}
