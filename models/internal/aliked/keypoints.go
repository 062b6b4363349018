package aliked

import (
	"cmp"
	"math"
	"slices"
)

const (
	radius      = 2   // of the window that a keypoint tops and is centred in, in pixels
	temperature = 0.1 // of the softmax that weighs that window
)

func (w *workspace) scoreRow(y int) []float32 {
	return w.scores.rows(0, w.top+y, 1)[w.left:][:w.image.Width]
}

// keypoints returns the highest strict maxima of the scores.
func (w *workspace) keypoints(count int, minScore float32) []Point {
	var points []Point
	for y := radius; y < w.image.Height-radius; y++ {
		row := w.scoreRow(y)
		for x := radius; x < len(row)-radius; x++ {
			if s := row[x]; s > row[x-1] && s > row[x+1] && s > minScore && w.topsWindow(x, y, s) && w.image.Allows(float32(x), float32(y)) {
				points = append(points, Point{float32(x), float32(y), s})
			}
		}
	}
	slices.SortFunc(points, func(a, b Point) int {
		if a.Score != b.Score {
			return cmp.Compare(b.Score, a.Score)
		}
		return cmp.Or(cmp.Compare(a.Y, b.Y), cmp.Compare(a.X, b.X))
	})
	points = slices.Clone(points[:min(count, len(points))])
	for i := range points {
		w.centre(&points[i])
	}
	return slices.DeleteFunc(points, func(p Point) bool { return !w.image.Allows(p.X, p.Y) })
}

func (w *workspace) topsWindow(x, y int, score float32) bool {
	for _, dy := range [...]int{-1, 1, 0, -2, 2} {
		for i, other := range w.scoreRow(y + dy)[x-radius : x+radius+1] {
			if other >= score && (dy != 0 || i != radius) {
				return false
			}
		}
	}
	return true
}

// centre moves a maximum to the weighted mean of its window.
func (w *workspace) centre(p *Point) {
	var sum, sumX, sumY float64
	for dy := -radius; dy <= radius; dy++ {
		for i, score := range w.scoreRow(int(p.Y) + dy)[int(p.X)-radius:][:2*radius+1] {
			weight := math.Exp(float64(score-p.Score) / temperature)
			sum, sumX, sumY = sum+weight, sumX+weight*float64(i-radius), sumY+weight*float64(dy)
		}
	}
	p.X, p.Y = p.X+float32(sumX/sum), p.Y+float32(sumY/sum)
}
