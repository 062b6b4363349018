package geometry

import (
	"slices"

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

// overlay marks, in each of two photos, the cells that a shared watermark or date stamp covers.
type overlay [2]cellSet

// offOverlay returns the matches that have neither end on the overlay, if there is one.
func (e *estimation) offOverlay(o *overlay, matches []feature.Match) []feature.Match {
	if o == nil {
		return matches
	}
	return subset.Without(matches, func(m feature.Match) bool { return o[0][cellOf(e.Sets[0], m.A)] || o[1][cellOf(e.Sets[1], m.B)] })
}

// placement maps an overlay in the first photo to itself in the second, in pixels.
type placement struct{ zoom, x, y float32 }

// Distances from a placement, in pixels.
const exactly, nearly = 1.2, 8

// miss returns by how far a match misses the placement.
func (e *estimation) miss(p placement, m feature.Match) float32 {
	a, b := &e.Sets[0].Frames[m.A], &e.Sets[1].Frames[m.B]
	x, y := p.zoom*a.X+p.x-b.X, p.zoom*a.Y+p.y-b.Y
	return max(x, -x, y, -y)
}

// findOverlay looks for a small part of the photos that keeps its place. It
// returns nil if there is none. If eager, it can also take a corner of a true overlap for one.
func (e *estimation) findOverlay(matches []feature.Match, eager bool) *overlay {
	const fewest, largestShare = 10, 0.25
	// Only matches that keep roughly to their part of the photo can be on one.
	matches = slices.DeleteFunc(slices.Clone(matches), func(m feature.Match) bool {
		a, b := cellOf(e.Sets[0], m.A), cellOf(e.Sets[1], m.B)
		across, down := a%cellsAcross-b%cellsAcross, a/cellsAcross-b/cellsAcross
		return max(across, -across, down, -down) > cellsAcross/4
	})
	var best placement
	var near []feature.Match
	record, some, usual := 0, subset.Spaced(matches, 500), e.usualPlacements()
	for i, p := range append(usual, e.drawnPlacements(matches)...) {
		exact := 0
		near = near[:0]
		for _, m := range some {
			if miss := e.miss(p, m); miss < nearly {
				near = append(near, m)
				if miss < exactly {
					exact++
				}
			}
		}
		// In a real scene the misses grow gradually, so few of the near ones are exact.
		// A stamp's corners shift with what is behind it, so there its place must tell.
		sharp := 4*exact >= 3*len(near)
		if exact >= max(fewest, record+1) && (sharp || (eager || i < len(usual)) && 5*exact >= len(near) && e.alongOneEdge(near)) {
			best, record = p, exact
		}
	}
	if record == 0 {
		return nil
	}
	var o overlay
	var textured cellSet
	for _, m := range matches {
		if e.miss(best, m) < exactly {
			o[0][cellOf(e.Sets[0], m.A)], o[1][cellOf(e.Sets[1], m.B)] = true, true
		}
	}
	for i := range e.Sets[0].Frames {
		textured[cellOf(e.Sets[0], int32(i))] = true
	}
	if float64(o[0].count()) > largestShare*float64(textured.count()) {
		return nil
	}
	return &overlay{o[0].widened(), o[1].widened()}
}

// alongOneEdge reports whether most of the matches lie in a small part of a
// strip along the same edge of both photos.
func (e *estimation) alongOneEdge(matches []feature.Match) bool {
	const strip, most, largestShare = cellsAcross / 4, 0.8, 0.15
	edges := func(cell int) [4]bool {
		column, row := cell%cellsAcross, cell/cellsAcross
		return [4]bool{column < strip, row < strip, column >= cellsAcross-strip, row >= cellsAcross-strip}
	}
	var counts [4]int
	var cells cellSet
	for _, m := range matches {
		cell := cellOf(e.Sets[0], m.A)
		cells[cell] = true
		first, second := edges(cell), edges(cellOf(e.Sets[1], m.B))
		for i := range counts {
			if first[i] && second[i] {
				counts[i]++
			}
		}
	}
	return float64(slices.Max(counts[:])) >= most*float64(len(matches)) && float64(cells.count()) <= largestShare*float64(len(cells))
}

// onlyStamp reports whether the inliers of a pair are a stamp that findOverlay
// missed: they lie along one edge, and a zoom and a shift map most of them.
func (e *estimation) onlyStamp(inliers []feature.Match) bool {
	const draws, most = 16, 0.7
	if !e.alongOneEdge(inliers) {
		return false
	}
	for range draws {
		p, ok := e.drawPlacement(inliers)
		misses := slices.DeleteFunc(slices.Clone(inliers), func(m feature.Match) bool { return e.miss(p, m) < nearly/2 })
		if ok && float64(len(misses)) <= (1-most)*float64(len(inliers)) {
			return true
		}
	}
	return false
}

// usualPlacements keep an overlay at a corner, the middle of a side, or the
// centre. In photos of different sizes it keeps its size or grows with some side.
func (e *estimation) usualPlacements() (placements []placement) {
	a, b := e.Sets[0], e.Sets[1]
	w1, h1, w2, h2 := float32(a.Width), float32(a.Height), float32(b.Width), float32(b.Height)
	for _, zoom := range [...]float32{1, w2 / w1, h2 / h1, max(w2, h2) / max(w1, h1), min(w2, h2) / min(w1, h1)} {
		for anchor := range 9 {
			p := placement{zoom, float32(anchor%3)/2*(w2-zoom*w1) + (zoom-1)/2, float32(anchor/3)/2*(h2-zoom*h1) + (zoom-1)/2}
			if !slices.Contains(placements, p) {
				placements = append(placements, p)
			}
		}
	}
	return placements
}

// drawnPlacements are for a stamp of any size and margin. Each comes from two
// matches in one corner of both photos.
func (e *estimation) drawnPlacements(matches []feature.Match) (placements []placement) {
	const draws = 48
	cornerOf := func(cell int) int {
		const wide, high = cellsAcross / 3, cellsAcross / 6
		column, row := cell%cellsAcross, cell/cellsAcross
		if min(column, cellsAcross-1-column) >= wide || min(row, cellsAcross-1-row) >= high {
			return -1
		}
		return 2*column/cellsAcross + 2*(2*row/cellsAcross)
	}
	var corners [4][]feature.Match
	for _, m := range matches {
		if corner := cornerOf(cellOf(e.Sets[0], m.A)); corner >= 0 && corner == cornerOf(cellOf(e.Sets[1], m.B)) {
			corners[corner] = append(corners[corner], m)
		}
	}
	for i := range draws {
		if p, ok := e.drawPlacement(corners[i%len(corners)]); ok {
			placements = append(placements, p)
		}
	}
	return placements
}

// drawPlacement returns the placement of two random matches, if it is plausible.
func (e *estimation) drawPlacement(matches []feature.Match) (placement, bool) {
	if len(matches) < 2 {
		return placement{}, false
	}
	m, n := matches[e.sampler.Below(len(matches))], matches[e.sampler.Below(len(matches))]
	a, b, c, d := e.Sets[0].Frames[m.A], e.Sets[1].Frames[m.B], e.Sets[0].Frames[n.A], e.Sets[1].Frames[n.B]
	zoom := (d.X - b.X) / (c.X - a.X)
	return placement{zoom, (b.X + d.X - zoom*(a.X+c.X)) / 2, (b.Y + d.Y - zoom*(a.Y+c.Y)) / 2}, zoom > 0.25 && zoom < 4
}
