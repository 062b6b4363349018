// Package delaunay triangulates integer points in a rectangle. Its predicates
// are exact, so collinear and cocircular points need no special care.
package delaunay

// Mesh is a Delaunay triangulation. Triangle t owns the directed edges 3t, 3t+1
// and 3t+2, and has positive area. The zero Mesh is ready for Build, which
// reuses its storage.
type Mesh struct {
	points []Point
	// origin is the vertex at which an edge starts, and twin the same edge in
	// the next triangle, or border.
	origin, twin []int32
	// near is a triangle close to each vertex, from which to start a walk.
	near    []int32
	pending []int32
	small   bool
}

const border = -1

// Build triangulates distinct points. Four of them, indexed by corners, are at
// (0,0), (w,0), (w,h) and (0,h), with sides from 1 to MaxSide, and no point is
// outside that rectangle. It is fastest on points sorted by Rank.
func (m *Mesh) Build(points []Point, corners [4]int32) {
	far := points[corners[2]]
	m.points, m.small = points, max(far.X, far.Y) <= maxSmallSide
	m.origin = append(m.origin[:0], corners[0], corners[1], corners[2], corners[0], corners[2], corners[3])
	m.twin = append(m.twin[:0], border, border, 3, 2, border, border)

	// Sparse samples go first: they keep triangles compact, and flips few.
	const thinning = 8
	top := 1
	for top*thinning < len(points) {
		top *= thinning
	}
	var t int32
	for stride := top; stride > 0; stride /= thinning {
		for i := 0; i < len(points); i += stride {
			if stride == top || i&(stride*thinning-1) != 0 {
				t = m.insert(int32(i), t)
			}
		}
	}
	m.near = append(m.near[:0], make([]int32, len(points))...)
	for e, v := range m.origin {
		m.near[v] = int32(e / 3)
	}
}

// Len returns the number of triangles.
func (m *Mesh) Len() int { return len(m.origin) / 3 }

// Triangle returns the vertices of triangle t.
func (m *Mesh) Triangle(t int) [3]int32 { return [3]int32(m.origin[3*t:]) }

// Edges yields each edge once.
func (m *Mesh) Edges(yield func(u, v int32) bool) {
	for e, twin := range m.twin {
		if twin < int32(e) && !yield(m.origin[e], m.origin[next(int32(e))]) {
			return
		}
	}
}

// Locate returns the vertices of the triangle that has (x, y) strictly inside.
// The search starts at the vertex from.
func (m *Mesh) Locate(x, y float64, from int32) (vertices [3]int32, found bool) {
	t := m.near[from]
walk:
	for range m.Len() {
		inside := true
		for e := 3 * t; e < 3*t+3; e++ {
			a, b := m.points[m.origin[e]], m.points[m.origin[next(e)]]
			// Two rounded products, compared, give the same answer on every CPU.
			left, right := float64(b.X-a.X)*(y-float64(a.Y)), float64(b.Y-a.Y)*(x-float64(a.X))
			if left < right {
				if m.twin[e] == border {
					break walk
				}
				t = m.twin[e] / 3
				continue walk
			}
			inside = inside && left > right
		}
		return m.Triangle(int(t)), inside
	}
	return vertices, false
}

func next(e int32) int32 {
	if uint32(e)%3 == 2 {
		return e - 2
	}
	return e + 1
}

// insert walks from triangle t to vertex v, adds v unless it is there already,
// and returns a triangle at v.
func (m *Mesh) insert(v, t int32) int32 {
	p := m.points[v]
	for {
		e := 3 * t
		vertices := m.Triangle(int(t))
		a, b, c := m.points[vertices[0]], m.points[vertices[1]], m.points[vertices[2]]
		ab, bc, ca := orient(a, b, p), orient(b, c, p), orient(c, a, p)
		switch {
		case ab < 0:
			t = m.twin[e] / 3
			continue
		case bc < 0:
			t = m.twin[e+1] / 3
			continue
		case ca < 0:
			t = m.twin[e+2] / 3
			continue
		case p == a || p == b || p == c:
		case ab == 0:
			m.splitEdge(e, v)
		case bc == 0:
			m.splitEdge(e+1, v)
		case ca == 0:
			m.splitEdge(e+2, v)
		default:
			m.fan(v, []int32{e, e + 1, e + 2}, []int32{t}, true)
		}
		return t
	}
}

func (m *Mesh) splitEdge(e, v int32) {
	if f := m.twin[e]; f == border {
		m.fan(v, []int32{next(e), next(next(e))}, []int32{e / 3}, false)
	} else {
		m.fan(v, []int32{next(e), next(next(e)), next(f), next(next(f))}, []int32{e / 3, f / 3}, true)
	}
}

// fan replaces the old triangles by one from each edge of their outline to v.
// The outline is closed unless v lies on the border.
func (m *Mesh) fan(v int32, outline, old []int32, closed bool) {
	var rim [4]struct{ from, to, twin, first int32 }
	for k, e := range outline {
		r := &rim[k]
		r.from, r.to, r.twin = m.origin[e], m.origin[next(e)], m.twin[e]
		if k < len(old) {
			r.first = 3 * old[k]
		} else {
			r.first = int32(len(m.origin))
			m.origin, m.twin = append(m.origin, 0, 0, 0), append(m.twin, 0, 0, 0)
		}
	}
	before := int32(border)
	if closed {
		before = rim[len(outline)-1].first + 1
	}
	for _, r := range rim[:len(outline)] {
		*(*[3]int32)(m.origin[r.first:]) = [3]int32{r.from, r.to, v}
		m.link(r.first, r.twin)
		m.link(r.first+2, before)
		before = r.first + 1
		m.pending = append(m.pending, r.first)
	}
	if !closed {
		m.link(before, border)
	}
	m.flipPending(v)
}

func (m *Mesh) link(e, twin int32) {
	m.twin[e] = twin
	if twin != border {
		m.twin[twin] = e
	}
}

// flipPending restores the empty circles around the new vertex v. A pending edge
// is the first of its triangle, and v is that triangle's last vertex.
func (m *Mesh) flipPending(v int32) {
	for len(m.pending) > 0 {
		e := m.pending[len(m.pending)-1]
		m.pending = m.pending[:len(m.pending)-1]
		f := m.twin[e]
		if f == border {
			continue
		}
		ad := next(f)
		db := next(ad)
		a, b, d := m.origin[e], m.origin[e+1], m.origin[db]
		if !inCircle(m.points[a], m.points[b], m.points[v], m.points[d], m.small) {
			continue
		}
		// abv and bad become adv and dbv.
		g := f - f%3
		beyondAD, beyondDB, beyondBV := m.twin[ad], m.twin[db], m.twin[e+1]
		m.origin[e+1] = d
		*(*[3]int32)(m.origin[g:]) = [3]int32{d, b, v}
		m.link(e, beyondAD)
		m.link(g, beyondDB)
		m.link(g+1, beyondBV)
		m.link(e+1, g+2)
		m.pending = append(m.pending, e, g)
	}
}
