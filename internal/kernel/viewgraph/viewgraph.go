// Package viewgraph is the graph whose nodes are photos, numbered from 0, and
// whose edges are the pairs that overlap. No result depends on the order in
// which the edges are given.
package viewgraph

import (
	"cmp"
	"slices"
	"sort"
	"sync"
)

// Edge joins two different photos.
type Edge struct {
	A, B int32
	// Weight is the pair's strength, usually its number of inliers.
	Weight int32
	// ID is the caller's: an index into whatever else it knows of the pair.
	ID int32
}

// Other returns the end of the edge that is not photo.
func (e Edge) Other(photo int32) int32 {
	if e.A == photo {
		return e.B
	}
	return e.A
}

// Compare orders edges strongest first, and equal ones by their photos.
func Compare(p, q Edge) int {
	return cmp.Or(cmp.Compare(q.Weight, p.Weight), cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B))
}

// Graph is immutable and safe for concurrent use. Callers must not change the
// slices that Edges and Neighbors return.
type Graph struct {
	photos int
	edges  []Edge

	indexed   sync.Once
	neighbors [][]Neighbor
}

// Neighbor is an edge as seen from one of its ends.
type Neighbor struct{ Photo, Weight, ID int32 }

// New sorts the edges in place and keeps them.
func New(photos int, edges []Edge) *Graph {
	slices.SortFunc(edges, Compare)
	return &Graph{photos: photos, edges: edges}
}

// Photos returns the number of nodes.
func (g *Graph) Photos() int { return g.photos }

// Edges lists the edges, strongest first.
func (g *Graph) Edges() []Edge { return g.edges }

// AtLeast returns the graph of the edges that have the weight or more.
func (g *Graph) AtLeast(weight int32) *Graph {
	n := sort.Search(len(g.edges), func(i int) bool { return g.edges[i].Weight < weight })
	return &Graph{photos: g.photos, edges: g.edges[:n:n]}
}

// Filter returns the graph of the edges that keep accepts.
func (g *Graph) Filter(keep func(Edge) bool) *Graph {
	return &Graph{photos: g.photos, edges: slices.DeleteFunc(slices.Clone(g.edges), func(e Edge) bool { return !keep(e) })}
}

// Neighbors lists a photo's edges, strongest first, and equal ones by photo.
func (g *Graph) Neighbors(photo int32) []Neighbor {
	g.indexed.Do(func() {
		g.neighbors = make([][]Neighbor, g.photos)
		for _, e := range g.edges {
			g.neighbors[e.A] = append(g.neighbors[e.A], Neighbor{e.B, e.Weight, e.ID})
			g.neighbors[e.B] = append(g.neighbors[e.B], Neighbor{e.A, e.Weight, e.ID})
		}
		for _, list := range g.neighbors {
			slices.SortFunc(list, func(p, q Neighbor) int {
				return cmp.Or(cmp.Compare(q.Weight, p.Weight), cmp.Compare(p.Photo, q.Photo))
			})
		}
	})
	return g.neighbors[photo]
}

// Components lists the connected components, as Sets.Members orders them. A
// photo without edges is a component of one.
func (g *Graph) Components() [][]int32 {
	sets := NewSets(g.photos)
	for _, e := range g.edges {
		sets.Union(e.A, e.B)
	}
	return sets.Members()
}

// Branch is an edge of a maximum spanning forest: the strongest between the two
// parts that it joins.
type Branch struct {
	Edge
	// Smaller counts the photos of the smaller part, each part being what
	// stronger edges connect.
	Smaller int
}

// SpanningForest returns a maximum spanning forest, strongest edge first, by
// Kruskal's algorithm.
func (g *Graph) SpanningForest() []Branch {
	var forest []Branch
	sets := NewSets(g.photos)
	for _, e := range g.edges {
		if smaller := min(sets.Size(e.A), sets.Size(e.B)); sets.Union(e.A, e.B) {
			forest = append(forest, Branch{e, smaller})
		}
	}
	return forest
}
