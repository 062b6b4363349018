package pairing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// street is a row of landmarks. Photo i sees width of them, from starts[i] on.
type street struct {
	starts     []int
	width, dim int
}

// walk returns n photos, step landmarks apart.
func walk(n, step int) street {
	s := street{width: 120, dim: 64}
	for i := range n {
		s.starts = append(s.starts, i*step)
	}
	return s
}

func (s street) shuffled() street {
	s.starts = slices.Clone(s.starts)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(s.starts), reflect.Swapper(s.starts))
	return s
}

func (s street) photos() *Photos {
	p := &Photos{Threads: 2}
	sets := make([]*feature.Set, len(s.starts))
	look := make([]float32, s.dim)
	for i, start := range s.starts {
		p.Names = append(p.Names, fmt.Sprintf("%d.jpg", i))
		d := feature.Descriptors{Dim: s.dim, Data: make([]int8, s.width*s.dim)}
		noise := rand.New(rand.NewPCG(uint64(i), 1))
		for k := range s.width {
			landmark := rand.New(rand.NewPCG(uint64(start+k), 0))
			for at := range look {
				look[at] = float32(landmark.NormFloat64() + 0.2*noise.NormFloat64())
			}
			feature.Quantize(d.Row(k), look)
		}
		sets[i] = &feature.Set{Descriptors: d}
	}
	p.Features = func(i int) (*feature.Set, error) { return sets[i], nil }
	return p
}

// inliers grants three for each shared landmark.
func (s street) inliers(pairs ...Pair) []int {
	counts := make([]int, len(pairs))
	for k, p := range pairs {
		apart := s.starts[p.A] - s.starts[p.B]
		counts[k] = 3 * max(0, s.width-max(apart, -apart))
	}
	return counts
}

// recall returns the share of the firm pairs that are among the chosen.
func (s street) recall(t *testing.T, chosen []Pair) float64 {
	firm := func(pairs []Pair) float64 {
		return float64(len(slices.DeleteFunc(s.inliers(pairs...), func(n int) bool { return n < firmInliers })))
	}
	return firm(chosen) / firm(choose(t, Exhaustive{}, &Photos{Names: make([]string, len(s.starts))}))
}

func choose(t *testing.T, m Method, photos *Photos) []Pair {
	t.Helper()
	plan, err := m.Choose(t.Context(), photos)
	if err != nil {
		t.Fatal(err)
	}
	for k, p := range plan.Pairs {
		if p.A < 0 || p.A >= p.B || int(p.B) >= len(photos.Names) || k > 0 && comparePairs(plan.Pairs[k-1], p) >= 0 {
			t.Fatalf("%T: pair %d, %v, is invalid or out of order", m, k, p)
		}
	}
	return plan.Pairs
}

func extend(t *testing.T, a Auto, s street, photos *Photos, tried []Pair) []Pair {
	t.Helper()
	plan, err := a.Extend(t.Context(), photos, tried, s.inliers(tried...))
	if err != nil {
		t.Fatal(err)
	}
	all := distinct(slices.Concat(tried, plan.Pairs))
	if len(all) != len(tried)+len(plan.Pairs) || len(all) > a.PairsPerPhoto*len(photos.Names) {
		t.Fatalf("rounds of %d and %d pairs overlap or exceed the budget", len(tried), len(plan.Pairs))
	}
	return all
}

func TestNaturalOrder(t *testing.T) {
	want := []string{"a/2.jpg", "a/10.jpg", "a b/1.jpg", "img2.jpg", "IMG009.jpg", "img9.jpg", "img10.jpg", "img10b.jpg", "img99999999999999999999999.jpg"}
	names := slices.Sorted(slices.Values(want))
	for at, i := range naturalOrder(names) {
		if names[i] != want[at] {
			t.Fatalf("place %d holds %s, want %s", at, names[i], want[at])
		}
	}
}

func TestSequentialClosesLoops(t *testing.T) {
	s := walk(40, 40)
	s.starts[39] = 10
	photos := s.photos()
	open := choose(t, Sequential{Overlap: 2}, photos)
	if len(open) != 39+38 || !slices.Contains(open, Pair{9, 11}) {
		t.Errorf("got %v", open)
	}
	if closed := choose(t, Sequential{Overlap: 2, Loops: 1}, photos); !slices.Contains(closed, Pair{0, 39}) {
		t.Errorf("the loop is open: %v", closed)
	}
}

func TestSpatialFindsTheNearest(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	photos := &Photos{Names: make([]string, 200)}
	for range photos.Names { // across the date line
		photos.Positions = append(photos.Positions, &Position{60 + rng.Float64()/100, math.Remainder(179.99+rng.Float64()/50, 360)})
	}
	metres := func(i, j int32) float64 {
		p, q := photos.Positions[i], photos.Positions[j]
		east := math.Remainder(p.Longitude-q.Longitude, 360) * math.Cos((p.Latitude+q.Latitude)*math.Pi/360)
		return 111195 * math.Hypot(p.Latitude-q.Latitude, east)
	}
	for _, limit := range []float64{80, 1e9} {
		want := make(neighbors, len(photos.Names))
		for i := range int32(len(want)) {
			want[i] = slices.DeleteFunc(indices(len(want)), func(j int32) bool { return j == i || metres(i, j) > limit })
			slices.SortFunc(want[i], func(j, k int32) int { return cmp.Compare(metres(i, j), metres(i, k)) })
		}
		if got := choose(t, Spatial{5, limit}, photos); !slices.Equal(got, want.pairs(5)) {
			t.Errorf("within %g m: %d pairs differ from the %d wanted", limit, len(got), len(want.pairs(5)))
		}
	}
}

func TestSpatialWithoutGPS(t *testing.T) {
	photos := street{starts: []int{0, 500, 1000, 510}, width: 500, dim: 32}.photos()
	if _, err := NewSpatial().Choose(t.Context(), photos); err == nil || !strings.Contains(err.Error(), "GPS") {
		t.Errorf("got %v", err)
	}
	photos.Positions = []*Position{{1, 1}, {}, {1, 2}, {math.NaN(), 1}}
	if got, want := choose(t, Spatial{Neighbors: 1}, photos), []Pair{{0, 2}, {1, 3}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRetrievalFindsOverlapWithAnyDescriptorAndThreads(t *testing.T) {
	for _, dim := range []int{16, 33, 128} {
		s := walk(150, 30).shuffled()
		s.dim = dim
		photos := s.photos()
		pairs := choose(t, Retrieval{Neighbors: 6}, photos)
		if recall := s.recall(t, pairs); recall < 0.98 {
			t.Errorf("length %d: recall %.2f", dim, recall)
		}
		photos.Threads, photos.index = 7, nil
		if !slices.Equal(pairs, choose(t, Retrieval{Neighbors: 6}, photos)) {
			t.Errorf("length %d: the pairs depend on the threads", dim)
		}
	}
}

func TestAutoIsExhaustiveWhileThatFits(t *testing.T) {
	if got := choose(t, NewAuto(), &Photos{Names: make([]string, 51)}); len(got) != 51*25 {
		t.Errorf("51 photos: %d pairs", len(got))
	}
	if got := choose(t, NewAuto(), walk(52, 30).photos()); len(got) > 52*15 {
		t.Errorf("52 photos: %d pairs", len(got))
	}
}

func TestSecondRoundFindsNeighborsOfNeighbors(t *testing.T) {
	s, auto := walk(200, 10).shuffled(), Auto{PairsPerPhoto: 10}
	photos := s.photos()
	first := choose(t, auto, photos)
	before, after := s.recall(t, first), s.recall(t, extend(t, auto, s, photos, first))
	if before > 0.7 || after < 0.97 {
		t.Errorf("recall went from %.2f to %.2f", before, after)
	}
}

func TestSecondRoundJoinsGroups(t *testing.T) {
	// In each burst of shots, a photo's most similar are all of that burst.
	s, auto := street{width: 120, dim: 64}, Auto{PairsPerPhoto: 8}
	for _, start := range []int{0, 5000, 70} {
		for k := range 30 {
			s.starts = append(s.starts, start+k/8)
		}
	}
	photos := s.photos()
	groups := func(pairs []Pair) int {
		return len(newGraph(len(s.starts), pairs, s.inliers(pairs...)).AtLeast(firmInliers).Components())
	}
	first := choose(t, auto, photos)
	both := extend(t, auto, s, photos, first)
	if groups(first) != 3 || groups(both) != 2 {
		t.Errorf("%d groups, then %d; want 3, then 2", groups(first), groups(both))
	}
	photos.index = nil
	slices.Reverse(first)
	if !slices.Equal(both, extend(t, auto, s, photos, first)) {
		t.Error("another process would choose other pairs")
	}
}

func TestDegenerateSets(t *testing.T) {
	for _, n := range []int{0, 1, 2, 60} {
		for _, d := range []feature.Descriptors{{}, {Dim: 1, Data: []int8{3}}, {Dim: 8, Data: make([]int8, 80)}} {
			photos := &Photos{
				Names: make([]string, n), Positions: slices.Repeat([]*Position{{1, 1}}, n),
				Features: func(int) (*feature.Set, error) { return &feature.Set{Descriptors: d}, nil },
			}
			for _, m := range []Method{Exhaustive{}, NewSequential(), NewSpatial(), NewRetrieval(), Sequential{}, Spatial{}, Retrieval{}, Auto{}} {
				Order(choose(t, m, photos), 0)
			}
			extend(t, NewAuto(), street{starts: make([]int, n)}, photos, choose(t, NewAuto(), photos))
		}
	}
}

func TestFailuresStopRetrieval(t *testing.T) {
	photos := walk(300, 30).photos()
	read, broken := photos.Features, errors.New("unreadable")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		fail func() (*feature.Set, error)
		want string
	}{
		{func() (*feature.Set, error) { return nil, broken }, broken.Error()},
		{func() (*feature.Set, error) {
			return &feature.Set{Descriptors: feature.Descriptors{Dim: 1, Data: []int8{1}}}, nil
		}, "200.jpg: its descriptors"},
		{func() (*feature.Set, error) { cancel(); return read(200) }, context.Canceled.Error()},
	} {
		photos.Features = func(i int) (*feature.Set, error) {
			if i == 200 {
				return c.fail()
			}
			return read(i)
		}
		if _, err := NewAuto().Choose(ctx, photos); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func cacheMisses(pairs []Pair, capacity int) (misses int) {
	var recent []int32
	for _, p := range pairs {
		for _, i := range []int32{p.A, p.B} {
			if at := slices.Index(recent, i); at >= 0 {
				recent = slices.Delete(recent, at, at+1)
			} else if misses++; len(recent) == capacity {
				recent = recent[1:]
			}
			recent = append(recent, i)
		}
	}
	return misses
}

func TestOrderSuitsASmallCache(t *testing.T) {
	// A survey of 20 by 20 photos under shuffled names.
	rng := rand.New(rand.NewPCG(3, 3))
	photos := &Photos{Names: make([]string, 400)}
	for _, cell := range rng.Perm(400) {
		photos.Positions = append(photos.Positions, &Position{1 + float64(cell/20)*1e-4, 1 + float64(cell%20)*1e-4})
	}
	for _, m := range []Method{Exhaustive{}, NewSpatial()} {
		sorted := choose(t, m, photos)
		ordered := slices.Clone(sorted)
		Order(ordered, 64)
		before, after := cacheMisses(sorted, 64), cacheMisses(ordered, 64)
		t.Logf("%T: %d pairs; %d misses before, %d after", m, len(sorted), before, after)
		if after > len(sorted)/5 || after > before/4 || !slices.Equal(distinct(ordered), sorted) {
			t.Error("the order is poor, or the pairs changed")
		}
	}
}
