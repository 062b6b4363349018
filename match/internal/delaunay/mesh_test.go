package delaunay

import (
	"cmp"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

// withCorners puts the corners first, and drops repeated points.
func withCorners(w, h int32, inner []Point) []Point {
	points := []Point{{0, 0}, {w, 0}, {w, h}, {0, h}}
	for _, p := range inner {
		if !slices.Contains(points, p) {
			points = append(points, p)
		}
	}
	return points
}

func bigInCircle(a, b, c, d Point) bool {
	sum := new(big.Int)
	for _, t := range [][3]Point{{a, b, c}, {b, c, a}, {c, a, b}} {
		dx, dy := int64(t[0].X-d.X), int64(t[0].Y-d.Y)
		sum.Add(sum, new(big.Int).Mul(big.NewInt(dx*dx+dy*dy), big.NewInt(orient(d, t[1], t[2]))))
	}
	return sum.Sign() > 0
}

func checkMesh(t *testing.T, points []Point) *Mesh {
	t.Helper()
	m := new(Mesh)
	m.Build(points, [4]int32{0, 1, 2, 3})
	used := map[int32]bool{}
	var area int64
	for i := range m.Len() {
		v := m.Triangle(i)
		a, b, c := points[v[0]], points[v[1]], points[v[2]]
		used[v[0]], used[v[1]], used[v[2]] = true, true, true
		if orient(a, b, c) <= 0 {
			t.Fatalf("triangle %v %v %v has no positive area", a, b, c)
		}
		area += orient(a, b, c)
		for _, d := range points {
			if bigInCircle(a, b, c, d) {
				t.Fatalf("%v is inside the circle of %v %v %v", d, a, b, c)
			}
		}
	}
	edges := 0
	for range m.Edges {
		edges++
	}
	if area != 2*int64(points[2].X)*int64(points[2].Y) || len(used) != len(points) || len(points)-edges+m.Len() != 1 {
		t.Fatalf("%d triangles and %d edges on %d of %d points do not tile the rectangle", m.Len(), edges, len(used), len(points))
	}
	return m
}

func TestMeshIsDelaunay(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	// Coarse grids make most points collinear and cocircular.
	for _, c := range []struct{ w, h, cell int32 }{
		{1, 1, 1}, {40, 1, 1}, {8, 8, 1}, {500, 300, 1}, {maxSmallSide, maxSmallSide, 2048},
		{70000, 50000, 1}, {MaxSide, MaxSide, 1}, {MaxSide, MaxSide, MaxSide / 8},
	} {
		for _, n := range []int{0, 1, 9, 100} {
			inner := make([]Point, n)
			for i := range inner {
				inner[i] = Point{rng.Int32N(c.w/c.cell+1) * c.cell, rng.Int32N(c.h/c.cell+1) * c.cell}
			}
			checkMesh(t, withCorners(c.w, c.h, inner))
		}
	}
}

func TestLocate(t *testing.T) {
	m := checkMesh(t, withCorners(10, 10, []Point{{5, 5}}))
	for from := range int32(5) {
		got, found := m.Locate(5, 0.5, from)
		if slices.Sort(got[:]); !found || got != [3]int32{0, 1, 4} {
			t.Errorf("from vertex %d: got %v, %v", from, got, found)
		}
		for _, p := range [][2]float64{{2.5, 2.5}, {5, 5}, {5, 0}, {-1, 3}, {11, 11}} {
			if got, found := m.Locate(p[0], p[1], from); found {
				t.Errorf("%v is not strictly inside %v", p, got)
			}
		}
	}
}

func sortByRank(points []Point, side int32) {
	slices.SortFunc(points, func(p, q Point) int { return cmp.Compare(Rank(p, side), Rank(q, side)) })
}

func TestRankVisitsEachCellFromItsNeighbor(t *testing.T) {
	var points []Point
	for i := range int32(256) {
		points = append(points, Point{i % 16, i / 16})
	}
	sortByRank(points, 15)
	for i, p := range points[1:] {
		if dx, dy := p.X-points[i].X, p.Y-points[i].Y; dx*dx+dy*dy != 1 {
			t.Fatalf("the curve jumps from %v to %v", points[i], p)
		}
	}
}

func BenchmarkBuild(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	inner := make([]Point, 8000)
	for i := range inner {
		inner[i] = Point{rng.Int32N(1536), rng.Int32N(1024)}
	}
	sortByRank(inner, 1536)
	points := withCorners(1536, 1024, inner)
	var m Mesh
	for b.Loop() {
		m.Build(points, [4]int32{0, 1, 2, 3})
	}
}
