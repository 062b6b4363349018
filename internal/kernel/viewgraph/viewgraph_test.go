package viewgraph

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestTwoTrianglesAndABridge(t *testing.T) {
	g := New(7, []Edge{
		{A: 2, B: 3, Weight: 20, ID: 9},
		{A: 0, B: 1, Weight: 90}, {A: 1, B: 2, Weight: 80}, {A: 0, B: 2, Weight: 80},
		{A: 3, B: 4, Weight: 70}, {A: 4, B: 5, Weight: 60}, {A: 3, B: 5, Weight: 50},
	})
	if got, want := g.Neighbors(2), []Neighbor{{0, 80, 0}, {1, 80, 0}, {3, 20, 9}}; !slices.Equal(got, want) {
		t.Errorf("neighbours %v, want %v", got, want)
	}
	if forest := g.SpanningForest(); len(forest) != 5 || forest[4].ID != 9 || forest[4].Smaller != 3 {
		t.Errorf("forest %v does not end in the bridge", forest)
	}
	want := [][]int32{{0, 1, 2}, {3, 4, 5}, {6}}
	for _, cut := range []*Graph{g.AtLeast(21), g.Filter(func(e Edge) bool { return e.ID != 9 })} {
		if got := cut.Components(); !reflect.DeepEqual(got, want) {
			t.Errorf("components %v, want %v", got, want)
		}
	}
	if n := len(g.AtLeast(20).Components()); n != 2 {
		t.Errorf("%d components with the bridge, want 2", n)
	}
}

// A spanning forest is maximal if, at every weight, it connects what the graph connects.
func TestForestKeepsTheComponentsAtEveryWeight(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		n := 2 + random.Int32N(20)
		var edges, branches []Edge
		for range random.IntN(40) {
			if a, b := random.Int32N(n), random.Int32N(n); a != b {
				edges = append(edges, Edge{A: a, B: b, Weight: random.Int32N(8)})
			}
		}
		g := New(int(n), edges)
		for _, b := range g.SpanningForest() {
			branches = append(branches, b.Edge)
		}
		if len(branches) != int(n)-len(g.Components()) {
			t.Fatalf("%d branches in %v", len(branches), edges)
		}
		for weight := range int32(8) {
			labels := Labels(New(int(n), branches).AtLeast(weight).Components())
			for start := range n {
				reached := []int32{start}
				for k := 0; k < len(reached); k++ {
					for _, next := range g.Neighbors(reached[k]) {
						if next.Weight >= weight && !slices.Contains(reached, next.Photo) {
							reached = append(reached, next.Photo)
						}
					}
				}
				for other := range n {
					if (labels[other] == labels[start]) != slices.Contains(reached, other) {
						t.Fatalf("photos %d and %d at weight %d in %v", start, other, weight, edges)
					}
				}
			}
		}
	}
}
