package video

import (
	"image"
	"math"
	"slices"
)

const (
	// trackedPixels bounds the level on which corners are tracked: 160x90 for
	// 360p and 720p, 240x135 for 1080p and 4K. Noise and slight blur vanish there.
	trackedPixels = 240 * 160
	// trackedLevels are that level and its half.
	trackedLevels = 2
	// cells is about how many parts of the picture give a corner each.
	cells = 100
	// leastCorner is the weakest gradient of a corner, in squared grey levels a
	// pixel. Rounding to 8 bits alone gives 0.04.
	leastCorner = 0.5
	// leastCorrelation finds a patch through the blur of a jolt. Some reach it by
	// chance after a cut, which the whole picture's correlation then gives away.
	leastCorrelation, leastWholeCorrelation = 0.8, 0.7
	// fewestTracks fix the six parameters of a warp twice over.
	fewestTracks = 6
)

// track is a corner of the anchor frame, followed since.
type track struct {
	patches             [trackedLevels]patch
	start, at, velocity point
	// found is set if at is its place in the latest frame, and not a guess.
	found bool
}

// tracker follows corners from an anchor frame. Each is always compared with the
// anchor, so nothing adds up while the camera rests or sways.
type tracker struct {
	tracks []track
	// picture is the frame without its bars, on the tracked level.
	picture image.Rectangle
	// velocity is the median of the tracks', in pixels a frame.
	velocity point
	// previous is the smallest level of the frame before.
	previous plane
	trials   [2][]trial
}

// trial is where a track was looked for and, perhaps, found.
type trial struct {
	at    point
	found bool
}

// anchor starts afresh from a frame, given from the tracked level on. It reports
// whether the frame has corners enough.
func (t *tracker) anchor(levels pyramid, picture image.Rectangle) bool {
	t.picture, t.tracks = picture, t.tracks[:0]
	t.remember(levels)
	inner := picture.Inset(patchSide/2 + 2)
	cell := max(patchSide/2, int(math.Sqrt(float64(inner.Dx()*inner.Dy())/cells)))
	for top := inner.Min.Y; top < inner.Max.Y; top += cell {
		for left := inner.Min.X; left < inner.Max.X; left += cell {
			corner, ok := bestCorner(levels[0], image.Rect(left, top, left+cell, top+cell).Intersect(inner))
			if !ok {
				continue
			}
			k := track{start: corner, at: corner, velocity: t.velocity, found: true}
			k.patches[0].cut(levels[0], corner)
			k.patches[1].cut(levels[1], corner.scaled(0.5))
			if k.patches[0].usable {
				t.tracks = append(t.tracks, k)
			}
		}
	}
	return len(t.tracks) >= fewestTracks
}

func bestCorner(p plane, cell image.Rectangle) (corner point, ok bool) {
	const reach = patchSide/2 - 1
	strongest := leastCorner
	for y := cell.Min.Y; y < cell.Max.Y; y += patchSide / 2 {
		for x := cell.Min.X; x < cell.Max.X; x += patchSide / 2 {
			if strength := p.weakestGradient(image.Rect(x-reach, y-reach, x+reach, y+reach), 1); strength > strongest {
				strongest, corner, ok = strength, point{float32(x), float32(y)}, true
			}
		}
	}
	return corner, ok
}

func (t *tracker) remember(levels pyramid) {
	smallest := levels[len(levels)-1]
	t.previous = plane{append(t.previous.pix[:0], smallest.pix...), smallest.width, smallest.height}
}

// follow moves the tracks on by some frames, and returns the share that it found.
func (t *tracker) follow(levels pyramid, frames int) float64 {
	before := 0
	for i := range t.tracks {
		if t.tracks[i].found {
			before++
		}
	}
	best := 0
	count := t.try(levels, &t.trials[0], func(k *track) point { return k.velocity.scaled(float32(frames)) })
	if 4*count < 3*before {
		// A jerk of the camera breaks the prediction, so search for the whole picture.
		last := len(levels) - 1
		shift, correlation := wholeShift(t.previous, levels[last], atLevel(t.picture, last))
		shift = shift.scaled(float32(int(1) << last))
		if again := t.try(levels, &t.trials[1], func(*track) point { return shift }); again > count {
			best, count = 1, again
		}
		if 2*count < before && correlation < leastWholeCorrelation {
			return 0
		}
	}
	xs, ys := make([]float32, 0, 2*cells), make([]float32, 0, 2*cells)
	for i, found := range t.trials[best] {
		k := &t.tracks[i]
		if k.found = found.found; k.found {
			k.velocity, k.at = found.at.minus(k.at).scaled(1/float32(frames)), found.at
			xs, ys = append(xs, k.velocity.x), append(ys, k.velocity.y)
		}
	}
	t.velocity = point{quantile(xs, 0.5), quantile(ys, 0.5)}
	// A track that blur or a passer-by hides goes along with the others, and may return.
	for i := range t.tracks {
		if k := &t.tracks[i]; !k.found {
			k.velocity, k.at = t.velocity, k.at.plus(t.velocity.scaled(float32(frames)))
		}
	}
	t.remember(levels)
	if count < fewestTracks {
		return 0
	}
	return float64(count) / float64(len(t.tracks))
}

// try looks for every track after a shift, and counts those found.
func (t *tracker) try(levels pyramid, trials *[]trial, shift func(*track) point) (count int) {
	const certain = 0.95
	*trials = (*trials)[:0]
	for i := range t.tracks {
		k := &t.tracks[i]
		guess := k.at.plus(shift(k))
		at, correlation := k.patches[0].align(levels[0], guess)
		if correlation < certain && k.patches[1].usable {
			coarse, _ := k.patches[1].align(levels[1], guess.scaled(0.5))
			if other, better := k.patches[0].align(levels[0], coarse.scaled(2)); better > correlation {
				at, correlation = other, better
			}
		}
		*trials = append(*trials, trial{at, correlation >= leastCorrelation})
		if correlation >= leastCorrelation {
			count++
		}
	}
	return count
}

// wholeShift returns the shift, of up to a third of an area, that best lays it
// from a onto b, and the correlation there.
func wholeShift(a, b plane, area image.Rectangle) (best point, correlation float64) {
	for dy := -area.Dy() / 3; dy <= area.Dy()/3; dy++ {
		for dx := -area.Dx() / 3; dx <= area.Dx()/3; dx++ {
			both := area.Intersect(area.Sub(image.Pt(dx, dy)))
			var n, sumA, sumB, aa, ab, bb int
			for y := both.Min.Y; y < both.Max.Y; y += 2 {
				from, to := a.row(y), b.row(y+dy)
				for x := both.Min.X; x < both.Max.X; x += 2 {
					u, v := int(from[x]), int(to[x+dx])
					n, sumA, sumB, aa, ab, bb = n+1, sumA+u, sumB+v, aa+u*u, ab+u*v, bb+v*v
				}
			}
			if c := float64(n*ab-sumA*sumB) / math.Sqrt(float64(n*aa-sumA*sumA)*float64(n*bb-sumB*sumB)+1); c > correlation {
				best, correlation = point{float32(dx), float32(dy)}, c
			}
		}
	}
	return best, correlation
}

// quantile reorders values. That of none is 0.
func quantile[T float32 | float64](values []T, share float64) T {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)-1)+0.5)]
}
