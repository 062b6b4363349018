package filter

import (
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry/internal/subset"
)

// cellsAcross divides each photo into the cells in which overlays are masked.
const cellsAcross = 24

type cellSet [cellsAcross * cellsAcross]bool

func (c *cellSet) count() (n int) {
	for _, set := range c {
		if set {
			n++
		}
	}
	return n
}

// stampSized reports whether the cells cover no more of the photo than a stamp does.
func (c *cellSet) stampSized() bool {
	const stampShare = 0.1
	return float64(c.count()) <= stampShare*float64(len(c))
}

// widened adds the neighbours of each cell.
func (c *cellSet) widened() (wide cellSet) {
	for i, set := range c {
		if !set {
			continue
		}
		column, row := i%cellsAcross, i/cellsAcross
		for y := max(row-1, 0); y <= min(row+1, cellsAcross-1); y++ {
			for x := max(column-1, 0); x <= min(column+1, cellsAcross-1); x++ {
				wide[y*cellsAcross+x] = true
			}
		}
	}
	return wide
}

func cellOf(s *feature.Set, index int32) int {
	along := func(position float32, size int) int {
		return max(0, min(cellsAcross-1, int(position*cellsAcross/float32(max(size, 1)))))
	}
	return along(s.Frames[index].Y, s.Height)*cellsAcross + along(s.Frames[index].X, s.Width)
}

// Overlay marks, in each of two photos, the cells that a shared watermark or date stamp covers.
type Overlay struct {
	sets  [2]*feature.Set
	cells [2]cellSet
}

// Remove returns the matches that have neither end on the overlay, which may be nil.
func (o *Overlay) Remove(matches []feature.Match) []feature.Match {
	if o == nil {
		return matches
	}
	return subset.Without(matches, func(m feature.Match) bool {
		return o.cells[0][cellOf(o.sets[0], m.A)] || o.cells[1][cellOf(o.sets[1], m.B)]
	})
}

// placement is a zoom and a shift that map an overlay in the first photo to itself in the second.
type placement struct {
	zoom, x, y float32
	// central says that its anchor is the centre of the photos.
	central bool
}

// Distances from a placement, in pixels.
const exactly, nearly = 1.2, 8

// miss returns by how far a match misses the placement.
func (p placement) miss(a, b *feature.Frame) float32 {
	x, y := p.zoom*a.X+p.x-b.X, p.zoom*a.Y+p.y-b.Y
	return max(x, -x, y, -y)
}

// anchor is a corner, the middle of a side, or the centre: a column and a row from 0 to 2.
type anchor [2]int

var centre = anchor{1, 1}

func nearestAnchor(s *feature.Set, index int32) anchor {
	cell := cellOf(s, index)
	return anchor{cell % cellsAcross * 3 / cellsAcross, cell / cellsAcross * 3 / cellsAcross}
}

// anchored returns the placement of a match as a zoom about an anchor, if it is one.
func anchored(a, b *feature.Set, m feature.Match, about anchor) (placement, bool) {
	const maxZoom = 4
	at := func(s *feature.Set) (x, y float32) {
		return float32(about[0]*s.Width)/2 - 0.5, float32(about[1]*s.Height)/2 - 0.5
	}
	x1, y1 := at(a)
	x2, y2 := at(b)
	p, q := &a.Frames[m.A], &b.Frames[m.B]
	zoom := ((p.X-x1)*(q.X-x2) + (p.Y-y1)*(q.Y-y2)) / ((p.X-x1)*(p.X-x1) + (p.Y-y1)*(p.Y-y1))
	found := placement{zoom, x2 - zoom*x1, y2 - zoom*y1, about == centre}
	return found, zoom > 1.0/maxZoom && zoom < maxZoom && found.miss(p, q) < exactly
}

// FindOverlay looks for a small part of the photos that keeps its place at an
// anchor. It returns nil if there is none.
func FindOverlay(a, b *feature.Set, matches []feature.Match) *Overlay {
	// An overlay has minMatches, on at most maxShare of the cells that have keypoints.
	const minMatches, maxShare = 10, 0.25
	var placements []placement
	for _, m := range matches {
		if about := nearestAnchor(a, m.A); about == nearestAnchor(b, m.B) {
			if p, ok := anchored(a, b, m, about); ok {
				placements = append(placements, p)
			}
		}
	}
	var best placement
	most, some := minMatches-1, subset.Spaced(matches, 2000)
	for _, p := range subset.Spaced(placements, 24) {
		if exact, ok := p.support(a, b, some); ok && exact > most {
			best, most = p, exact
		}
	}
	if most < minMatches {
		return nil
	}
	var covered [2]cellSet
	var textured cellSet
	for _, m := range matches {
		if best.miss(&a.Frames[m.A], &b.Frames[m.B]) < exactly {
			covered[0][cellOf(a, m.A)], covered[1][cellOf(b, m.B)] = true, true
		}
	}
	for i := range a.Frames {
		textured[cellOf(a, int32(i))] = true
	}
	if float64(covered[0].count()) > maxShare*float64(textured.count()) {
		return nil
	}
	return &Overlay{[2]*feature.Set{a, b}, [2]cellSet{covered[0].widened(), covered[1].widened()}}
}

// support counts the matches that fit exactly, and reports whether they look like an overlay.
func (p placement) support(a, b *feature.Set, matches []feature.Match) (exact int, overlay bool) {
	near, cells := 0, cellSet{}
	for _, m := range matches {
		if miss := p.miss(&a.Frames[m.A], &b.Frames[m.B]); miss < nearly {
			near, cells[cellOf(a, m.A)] = near+1, true
			if miss < exactly {
				exact++
			}
		}
	}
	// In a real scene the misses grow gradually, so few of the near ones are exact.
	// A stamp's corners shift with what is behind it, so there its place must tell.
	stamp := !p.central && 5*exact >= near && cells.stampSized()
	return exact, 4*exact >= 3*near || stamp
}

// OnlyStamp reports whether a pair's inliers are a stamp that matched too loosely for
// [FindOverlay]. Where nothing else matches, its place alone gives it away.
func OnlyStamp(a, b *feature.Set, inliers []feature.Match) bool {
	var cells cellSet
	for _, m := range inliers {
		cells[cellOf(a, m.A)] = true
	}
	if !cells.stampSized() {
		return false
	}
	// Digits repeat, so over half of the inliers may join the wrong ones.
	const leastShare = 0.35
	for _, m := range subset.Spaced(inliers, 32) {
		for _, about := range alongSharedEdge(nearestAnchor(a, m.A), nearestAnchor(b, m.B)) {
			p, ok := anchored(a, b, m, about)
			if !ok {
				continue
			}
			near := subset.Without(inliers, func(n feature.Match) bool { return p.miss(&a.Frames[n.A], &b.Frames[n.B]) > nearly/2 })
			if float64(len(near)) >= leastShare*float64(len(inliers)) {
				return true
			}
		}
	}
	return false
}

// alongSharedEdge lists the anchors of each edge that two lie on. A line of text can reach past its own.
func alongSharedEdge(p, q anchor) (anchors []anchor) {
	for axis := range 2 {
		for along := 0; along < 3 && p[axis] == q[axis] && p[axis] != centre[axis]; along++ {
			about := p
			about[1-axis] = along
			anchors = append(anchors, about)
		}
	}
	return anchors
}
