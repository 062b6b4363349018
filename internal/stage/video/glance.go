package video

// glance is a grid of a frame's pixels: enough to see, for next to nothing, that
// another frame shows the same.
type glance [glanceSide * glanceSide]uint8

const glanceSide = 24

func glanceAt(p plane) (g glance) {
	for i := range g {
		x, y := i%glanceSide, i/glanceSide
		g[i] = p.row((2*y + 1) * p.height / (2 * glanceSide))[(2*x+1)*p.width/(2*glanceSide)]
	}
	return g
}

// resembles compares the change of each pixel with its difference from its
// neighbour in the grid, which is what a shift by a 24th of the frame would bring.
func (g *glance) resembles(other *glance) bool {
	change, contrast := 0, 0
	for i := 1; i < len(g); i++ {
		a, b := int(g[i])-int(other[i]), int(g[i])-int(g[i-1])
		change, contrast = change+max(a, -a), contrast+max(b, -b)
	}
	return 3*change < contrast
}
