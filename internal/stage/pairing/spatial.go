package pairing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Position is where a photo was taken, in degrees. Altitude plays no part: it is
// the least reliable part of a GPS fix.
type Position struct{ Latitude, Longitude float64 }

// Spatial pairs photos that were taken close together. A photo without GPS is
// paired by retrieval.
type Spatial struct {
	// Neighbors is the number of nearest photos that each is paired with.
	Neighbors int
	// MaxDistance is the greatest distance within a pair, in metres. 0 sets no limit.
	MaxDistance float64
}

// NewSpatial returns the defaults.
func NewSpatial() Spatial { return Spatial{Neighbors: 30} }

// Choose implements [Method].
func (s Spatial) Choose(ctx context.Context, photos *Photos) (Plan, error) {
	places, unplaced := photos.places()
	if len(places) < min(2, len(photos.Names)) {
		return Plan{}, errors.New("spatial pairs need GPS positions in the photos' EXIF, and fewer than two photos have one: set pairs.method to auto or retrieval")
	}
	pairs := s.nearest(places, len(photos.Names)).pairs(s.Neighbors)
	summary := fmt.Sprintf("Chose %d pairs by GPS", len(pairs))
	if len(unplaced) > 0 {
		similar, err := photos.similar(ctx, unplaced, s.Neighbors, nil)
		if err != nil {
			return Plan{}, err
		}
		retrieved := similar.neighbors().pairs(s.Neighbors)
		summary += fmt.Sprintf(", and %d by retrieval for the photos without it (%d)", len(retrieved), len(unplaced))
		pairs = distinct(append(pairs, retrieved...))
	}
	return Plan{pairs, summary + "."}, nil
}

// place is a photo in metres from the centre of the Earth.
type place struct {
	photo int32
	at    [3]float64
}

func (p *Photos) places() (places []place, unplaced []int32) {
	const earthRadius = 6371e3
	for i := range int32(len(p.Names)) {
		// Cameras without a fix write zeros.
		if p.Positions == nil || p.Positions[i] == nil || *p.Positions[i] == (Position{}) {
			unplaced = append(unplaced, i)
			continue
		}
		north, level := math.Sincos(p.Positions[i].Latitude * math.Pi / 180)
		sin, cos := math.Sincos(p.Positions[i].Longitude * math.Pi / 180)
		if math.IsNaN(north + sin) {
			unplaced = append(unplaced, i)
			continue
		}
		places = append(places, place{i, [3]float64{earthRadius * level * cos, earthRadius * level * sin, earthRadius * north}})
	}
	return places, unplaced
}

// nearest sorts the places along their widest axis, and searches outwards from
// each until that axis alone rules the rest out.
func (s Spatial) nearest(places []place, photos int) neighbors {
	lists := make(neighbors, photos)
	axis := widestAxis(places)
	slices.SortStableFunc(places, func(p, q place) int { return cmp.Compare(p.at[axis], q.at[axis]) })
	limit := math.Inf(1)
	if s.MaxDistance > 0 {
		limit = s.MaxDistance * s.MaxDistance
	}
	for at, p := range places {
		r := ranking{k: s.Neighbors}
		try := func(other int) (goOn bool) {
			if other < 0 || other >= len(places) {
				return false
			}
			q := &places[other]
			x, y, z, along := q.at[0]-p.at[0], q.at[1]-p.at[1], q.at[2]-p.at[2], q.at[axis]-p.at[axis]
			if squared := x*x + y*y + z*z; squared <= limit {
				r.offer(q.photo, -squared)
			}
			return along*along <= limit && r.admits(-along*along)
		}
		for step, left, right := 1, true, true; left || right; step++ {
			left, right = left && try(at-step), right && try(at+step)
		}
		lists[p.photo] = r.photos()
	}
	return lists
}

func widestAxis(places []place) int {
	var widths [3]float64
	for axis := range widths {
		low, high := math.Inf(1), math.Inf(-1)
		for _, p := range places {
			low, high = min(low, p.at[axis]), max(high, p.at[axis])
		}
		widths[axis] = high - low
	}
	return slices.Index(widths[:], slices.Max(widths[:]))
}
