package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const layoutPivots = 24

type link struct {
	to     int
	length float64
}

// layout places the photos so that strongly matched ones lie close together.
// Each group gets a square whose area grows with its size, in rows.
func (g *graph) layout() [][2]float64 {
	within := make([]int, len(g.photos))
	area := 0.0
	for _, group := range g.groups {
		area += math.Pow(1.15*groupSide(group), 2)
		for i, photo := range group {
			within[photo] = i
		}
	}
	links := make([][]link, len(g.photos))
	view := g.view()
	for i := range links {
		for _, n := range view.Neighbors(int32(i)) {
			links[i] = append(links[i], link{within[n.Photo], 1 / math.Sqrt(float64(n.Weight))})
		}
	}

	places := make([][2]float64, len(g.photos))
	var x, top, bottom float64
	for _, group := range g.groups {
		side := groupSide(group)
		if x > 0 && x+side > 1.25*math.Sqrt(area) {
			x, top = 0, bottom
		}
		for i, p := range unfold(len(group), func(i int) []link { return links[group[i]] }) {
			places[group[i]] = [2]float64{x + side*p[0], top + side*p[1]}
			bottom = max(bottom, top+side*(p[1]+0.15), top+1)
		}
		x += 1.15 * side
	}
	return places
}

func groupSide(group []int32) float64 { return math.Sqrt(3*float64(len(group)) - 2) }

// unfold puts a connected graph in the unit square by pivot MDS (Brandes and
// Pich, 2006), which needs distances from a few nodes only.
func unfold(n int, links func(int) []link) [][2]float64 {
	if n < 3 {
		return [][2]float64{{0, 0}, {0.5, 0}}[:n]
	}
	k := min(n, layoutPivots)
	table := mat.NewDense(n, k, nil)
	nearest := slices.Repeat([]float64{math.Inf(1)}, n)
	for column := range k {
		distances := distancesFrom(slices.Index(nearest, slices.Max(nearest)), n, links)
		mean := 0.0
		for i, d := range distances {
			nearest[i] = min(nearest[i], d)
			// A power below 2 bends a long chain of photos into an arc, where
			// its pairs do not hide each other.
			distances[i] = math.Pow(d, 1.3)
			mean += distances[i] / float64(n)
		}
		for i, d := range distances {
			table.Set(i, column, d-mean)
		}
	}
	for i := range n {
		row := table.RawRowView(i)
		floats.AddConst(-floats.Sum(row)/float64(k), row)
	}
	places := make([][2]float64, n)
	var svd mat.SVD
	if !svd.Factorize(table, mat.SVDThinU) {
		return places
	}
	var axes mat.Dense
	svd.UTo(&axes)
	values, extent := svd.Values(nil), 0.0
	columns := [2][]float64{mat.Col(nil, 0, &axes), mat.Col(nil, 1, &axes)}
	for axis, column := range columns {
		floats.Scale(math.Sqrt(values[axis]), column)
		floats.AddConst(-floats.Min(column), column)
		extent = max(extent, floats.Max(column))
	}
	for i := range places {
		places[i] = [2]float64{columns[0][i] / extent, columns[1][i] / extent}
	}
	return places
}

// distancesFrom returns the lengths of shortest paths, by Bellman and Ford's
// method with a queue.
func distancesFrom(source, n int, links func(int) []link) []float64 {
	distances := slices.Repeat([]float64{math.Inf(1)}, n)
	distances[source] = 0
	waiting := make([]bool, n)
	for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		waiting[from] = false
		for _, l := range links(from) {
			if d := distances[from] + l.length; d < distances[l.to] {
				distances[l.to] = d
				if !waiting[l.to] {
					waiting[l.to], queue = true, append(queue, l.to)
				}
			}
		}
	}
	return distances
}
