package match

import (
	"math"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// ratioTest is one direction of the definition.
func ratioTest(n Nearest, from, to *feature.Set) map[[2]int32]float64 {
	passed := map[[2]int32]float64{}
	for i := range from.Frames {
		squared := make([]float64, len(to.Frames))
		for j := range squared {
			squared[j] = float64(nearest.Squared(from.Descriptors.Row(i), to.Descriptors.Row(j)))
		}
		best := slices.Index(squared, slices.Min(squared))
		score := 0.0
		for j, f := range to.Frames {
			apart := math.Hypot(float64(f.X-to.Frames[best].X), float64(f.Y-to.Frames[best].Y))
			if j != best && (n.Radius == 0 || apart > n.Radius) {
				score = max(score, math.Sqrt(squared[best]/squared[j]))
			}
		}
		if score <= n.Ratio {
			passed[[2]int32{int32(i), int32(best)}] = score
		}
	}
	return passed
}

func byDefinition(n Nearest, a, b *feature.Set) []feature.Match {
	forward, backward := ratioTest(n, a, b), ratioTest(n, b, a)
	var matches []feature.Match
	for i := range int32(len(a.Frames)) {
		for j := range int32(len(b.Frames)) {
			var scores []float64
			if s, ok := forward[[2]int32{i, j}]; ok {
				scores = append(scores, s)
			}
			if s, ok := backward[[2]int32{j, i}]; ok && n.Direction != OneWay {
				scores = append(scores, s)
			}
			if n.Direction == Both && len(scores) == 2 {
				matches = append(matches, feature.Match{A: i, B: j, Score: float32(slices.Max(scores))})
			} else if n.Direction != Both && len(scores) > 0 {
				matches = append(matches, feature.Match{A: i, B: j, Score: float32(slices.Min(scores))})
			}
		}
	}
	sortByScore(matches)
	return matches
}

func TestNearestFollowsItsDefinition(t *testing.T) {
	for _, twins := range []float64{0.3, 0.95} { // long runs of twins overflow the lists
		a, b := scene{n: 200, shared: 120, dim: 32, noise: 0.5, twins: twins}.sets(1)
		for _, n := range []Nearest{FGINN(), NNR(), Mutual(), {Ratio: 0.8, Radius: 60}} {
			for _, n.Direction = range []Direction{Both, Either, OneWay} {
				want := byDefinition(n, a, b)
				testenv.EachPath(t, func(t *testing.T) {
					if got := n.Match(a, b); len(got) == 0 || !slices.Equal(got, want) {
						t.Errorf("%+v: got %d matches that differ from the %d of the definition", n, len(got), len(want))
					}
				})
			}
		}
	}
}

func TestFGINNKeepsOneMatchOfARepeatedKeypoint(t *testing.T) {
	set := &feature.Set{
		Frames:      []feature.Frame{{X: 5}, {X: 5}, {X: 50}},
		Descriptors: feature.Descriptors{Dim: 1, Data: []int8{0, 10, 80}},
	}
	want := []feature.Match{{A: 0, B: 0}, {A: 2, B: 2}}
	if got := FGINN().Match(set, set); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
