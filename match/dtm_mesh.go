package match

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/match/internal/delaunay"
)

// mesh is one photo's side of DTM. Its sites are the distinct whole pixels that
// have a keypoint. Its vertices are the sites of active matches, a frame of
// points along the border, and guards: unmatched sites next to the frame. Frame
// and guards keep distant matches on the outline from becoming neighbours.
type mesh struct {
	width, height int32
	// sites are sorted by rank.
	sites []delaunay.Point
	// ends and siteOf give each match's exact position and its site.
	ends   []vector
	siteOf []int32

	frame frame

	triangles delaunay.Mesh
	points    []delaunay.Point
	// vertexOf is a site's vertex or, if it has none, a vertex nearby.
	vertexOf []int32
	// matches lists the active matches at each vertex, and adjacent its
	// neighbours that have some.
	matches, adjacent groups
	// marks holds mark at the vertices around the match last asked about.
	marks []int32
	mark  int32
}

// frame is a ring of points, with what it implies for the sites.
type frame struct {
	columns, rows int
	// points holds the ring's points that are not sites, and sites the others.
	points []delaunay.Point
	sites  []int32
	// rim holds the triangles that touch the ring when every site is a vertex.
	// Indices past the sites stand for points.
	rim [][3]int32
}

func newMesh(set *feature.Set, keypoints []int32) *mesh {
	m := &mesh{width: int32(set.Width), height: int32(set.Height)}
	type ranked struct {
		rank  uint64
		point delaunay.Point
		index int
	}
	all := make([]ranked, 0, len(set.Frames))
	for i := range set.Frames {
		if f := &set.Frames[i]; finite(f) {
			p := delaunay.Point{X: pixel(float64(f.X), m.width), Y: pixel(float64(f.Y), m.height)}
			all = append(all, ranked{m.rank(p), p, i})
		}
	}
	slices.SortFunc(all, func(p, q ranked) int { return cmp.Compare(p.rank, q.rank) })
	siteOfKeypoint := make([]int32, len(set.Frames))
	for k, r := range all {
		if k == 0 || r.point != all[k-1].point {
			m.sites = append(m.sites, r.point)
		}
		siteOfKeypoint[r.index] = int32(len(m.sites) - 1)
	}
	m.vertexOf = make([]int32, len(m.sites))
	m.ends, m.siteOf = make([]vector, len(keypoints)), make([]int32, len(keypoints))
	for k, i := range keypoints {
		m.ends[k], m.siteOf[k] = position(&set.Frames[i]), siteOfKeypoint[i]
	}
	return m
}

func pixel(v float64, limit int32) int32 {
	return int32(max(0, min(math.RoundToEven(v), float64(limit))))
}

func (m *mesh) rank(p delaunay.Point) uint64 { return delaunay.Rank(p, max(m.width, m.height)) }

// triangulate adds the frame's points to m.points, and builds the triangles.
func (m *mesh) triangulate() {
	m.points = append(m.points, m.frame.points...)
	var corners [4]int32
	for k, p := range []delaunay.Point{{}, {X: m.width}, {X: m.width, Y: m.height}, {Y: m.height}} {
		corners[k] = int32(slices.Index(m.points, p))
	}
	m.triangles.Build(m.points, corners)
}

// fitFrame spaces the frame like n evenly spread vertices.
func (m *mesh) fitFrame(n int) {
	w, h := float64(m.width), float64(m.height)
	spacing := math.Ceil(math.Sqrt(w * h / float64(n)))
	columns, rows := int(math.Ceil(w/spacing)), int(math.Ceil(h/spacing))
	if columns == m.frame.columns && rows == m.frame.rows {
		return
	}
	m.frame = frame{columns: columns, rows: rows}
	add := func(x, y int32) {
		p := delaunay.Point{X: x, Y: y}
		site, isSite := slices.BinarySearchFunc(m.sites, m.rank(p), func(s delaunay.Point, rank uint64) int {
			return cmp.Compare(m.rank(s), rank)
		})
		if isSite {
			m.frame.sites = append(m.frame.sites, int32(site))
		} else {
			m.frame.points = append(m.frame.points, p)
		}
	}
	across := func(k int) int32 { return pixel(float64(k)*(w/float64(columns)), m.width) }
	down := func(k int) int32 { return pixel(float64(k)*(h/float64(rows)), m.height) }
	for k := range columns {
		add(across(k), 0)
	}
	for k := range rows {
		add(m.width, down(k))
	}
	for k := range columns {
		add(across(columns-k), m.height)
	}
	for k := range rows {
		add(0, down(rows-k))
	}

	m.points = append(m.points[:0], m.sites...)
	m.triangulate()
	for t := range m.triangles.Len() {
		if v := m.triangles.Triangle(t); int(max(v[0], v[1], v[2])) >= len(m.sites) {
			m.frame.rim = append(m.frame.rim, v)
		}
	}
}

func (m *mesh) rebuild(active []int32) {
	isActive, n := make([]bool, len(m.sites)), 0
	for _, k := range active {
		if site := m.siteOf[k]; !isActive[site] {
			isActive[site] = true
			n++
		}
	}
	m.fitFrame(n)

	isVertex := slices.Clone(isActive)
	for _, site := range m.frame.sites {
		isVertex[site] = true
	}
	for _, triangle := range m.frame.rim {
		if slices.ContainsFunc(triangle[:], func(v int32) bool { return int(v) < len(m.sites) && isActive[v] }) {
			continue
		}
		for _, v := range triangle {
			if int(v) < len(m.sites) {
				isVertex[v] = true
			}
		}
	}
	m.points = m.points[:0]
	for site, p := range m.sites {
		if isVertex[site] {
			m.points = append(m.points, p)
		}
		m.vertexOf[site] = int32(max(len(m.points)-1, 0))
	}
	m.triangulate()

	m.matches.fill(len(m.points), func(add func(key, value int32)) {
		for _, k := range active {
			add(m.vertexOf[m.siteOf[k]], k)
		}
	})
	m.adjacent.fill(len(m.points), func(add func(key, value int32)) {
		for u, v := range m.triangles.Edges {
			if len(m.matches.of(u)) > 0 && len(m.matches.of(v)) > 0 {
				add(u, v)
				add(v, u)
			}
		}
	})
	m.marks, m.mark = make([]int32, len(m.points)), 0
}

// markAround marks and returns the active vertices next to an active match.
func (m *mesh) markAround(match int32) []int32 {
	m.mark++
	around := m.adjacent.of(m.vertexOf[m.siteOf[match]])
	for _, v := range around {
		m.marks[v] = m.mark
	}
	return around
}

func (m *mesh) marked(match int32) bool { return m.marks[m.vertexOf[m.siteOf[match]]] == m.mark }

func (m *mesh) locate(match int32) (triangle [3]int32, found bool) {
	return m.triangles.Locate(m.ends[match].x, m.ends[match].y, m.vertexOf[m.siteOf[match]])
}

func (m *mesh) vertex(v int32) vector { return vector{float64(m.points[v].X), float64(m.points[v].Y)} }

// groups holds a list of values for each key, all in one slice.
type groups struct{ starts, values []int32 }

func (g *groups) of(key int32) []int32 { return g.values[g.starts[key]:g.starts[key+1]] }

// fill runs each twice: to count and to store.
func (g *groups) fill(keys int, each func(add func(key, value int32))) {
	g.starts = append(g.starts[:0], make([]int32, keys+2)...)
	each(func(key, _ int32) { g.starts[key+2]++ })
	for k := range keys + 1 {
		g.starts[k+1] += g.starts[k]
	}
	g.values = append(g.values[:0], make([]int32, g.starts[keys+1])...)
	each(func(key, value int32) {
		g.values[g.starts[key+1]] = value
		g.starts[key+1]++
	})
}
