// Package tracks joins the inliers of pairs of photos into tracks, and chooses
// a few of them that still hold the photos together.
//
// Photos are numbered from 0. Memory grows with the keypoints, never with the
// inliers: those of a pair are asked for when they are needed.
package tracks

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

// none is the track of a keypoint that is in none.
const none = -1

// Each photo's keypoints are numbered from a multiple of the block, so that a
// small table gives the photo of any number.
const blockBits = 6

// Graph is the verified pairs of a set of photos, weighted by their inliers.
type Graph struct {
	*viewgraph.Graph
	// Keypoints reads those of a photo.
	Keypoints func(photo int) ([]feature.Frame, error)
	// Inliers reads those of a pair.
	Inliers func(viewgraph.Edge) ([]feature.Match, error)
}

// Set assigns keypoints to tracks. A track has two keypoints or more, and at
// most one in any photo.
type Set struct {
	// Count is the number of tracks.
	Count int

	photos       []photo
	photoOfBlock []int32
	// track holds, by the keypoint's number, its track or none.
	track []int32
}

type photo struct {
	// first is the number of its first keypoint.
	first int32
	// A keypoint lies at corner + step·places, to within 1/100,000 of the photo's side.
	corner [2]float32
	step   float32
	places [][2]uint16
}

// newSet returns a set in which no keypoint has a track.
func newSet(ctx context.Context, g Graph) (*Set, error) {
	s := &Set{}
	for i := range g.Photos() {
		keypoints, err := g.Keypoints(i)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		blocks := (len(keypoints) + 1<<blockBits - 1) >> blockBits
		if (len(s.photoOfBlock)+blocks)<<blockBits >= math.MaxInt32 {
			return nil, fmt.Errorf("tracks can hold %d keypoints in all: lower detect.max_keypoints, or split the photos", math.MaxInt32)
		}
		s.photos = append(s.photos, newPhoto(int32(len(s.photoOfBlock)<<blockBits), keypoints))
		s.photoOfBlock = append(s.photoOfBlock, slices.Repeat([]int32{int32(i)}, blocks)...)
	}
	s.track = slices.Repeat([]int32{none}, len(s.photoOfBlock)<<blockBits)
	return s, nil
}

func newPhoto(first int32, keypoints []feature.Frame) photo {
	p := photo{first: first, places: make([][2]uint16, len(keypoints))}
	far := [2]float32{1, 1}
	for _, k := range keypoints {
		// Only finite positions pass.
		if k.X-k.X == 0 && k.Y-k.Y == 0 {
			p.corner, far = [2]float32{min(p.corner[0], k.X), min(p.corner[1], k.Y)}, [2]float32{max(far[0], k.X), max(far[1], k.Y)}
		}
	}
	p.step = max(far[0]-p.corner[0], far[1]-p.corner[1]) / math.MaxUint16
	for i, k := range keypoints {
		p.places[i] = [2]uint16{uint16((k.X-p.corner[0])/p.step + 0.5), uint16((k.Y-p.corner[1])/p.step + 0.5)}
	}
	return p
}

// Photos is their number.
func (s *Set) Photos() int { return len(s.photos) }

// Of returns the track of each keypoint of a photo, or a negative number. It is the set's own memory.
func (s *Set) Of(photo int) []int32 {
	return s.track[s.photos[photo].first:][:len(s.photos[photo].places)]
}

// Position returns where a keypoint lies, to within 1/100,000 of the photo's side.
func (s *Set) Position(photo int, keypoint int32) (x, y float32) {
	p := &s.photos[photo]
	return p.corner[0] + p.step*float32(p.places[keypoint][0]), p.corner[1] + p.step*float32(p.places[keypoint][1])
}

// Extent is about the longer side of a photo.
func (s *Set) Extent(photo int) float32 { return s.photos[photo].step * math.MaxUint16 }

func (s *Set) photoOf(keypoint int32) int32 { return s.photoOfBlock[keypoint>>blockBits] }

func (s *Set) place(keypoint int32) [2]uint16 {
	p := &s.photos[s.photoOf(keypoint)]
	return p.places[keypoint-p.first]
}

// Shared returns the track in which an inlier of the photos a and b lies, or a
// negative number if it joins two.
func (s *Set) Shared(a, b int32, m feature.Match) int32 {
	if t := s.track[s.photos[a].first+m.A]; t == s.track[s.photos[b].first+m.B] {
		return t
	}
	return none
}

// Observation is a keypoint of a photo.
type Observation struct {
	Photo, Keypoint int32
}

// Lists holds the observations of each track of a [Set].
type Lists struct {
	set *Set
	// Track t has the keypoints from start[t] up to start[t+1].
	start, keypoints []int32
}

// Lists gathers the observations by track.
func (s *Set) Lists() *Lists {
	l := &Lists{set: s, start: make([]int32, s.Count+2)}
	for _, t := range s.track {
		if t >= 0 {
			l.start[t+2]++
		}
	}
	for t := range s.Count {
		l.start[t+2] += l.start[t+1]
	}
	l.keypoints = make([]int32, l.start[s.Count+1])
	for keypoint, t := range s.track {
		if t >= 0 {
			l.keypoints[l.start[t+1]] = int32(keypoint)
			l.start[t+1]++
		}
	}
	return l
}

// Len is the number of a track's observations.
func (l *Lists) Len(track int32) int { return int(l.start[track+1] - l.start[track]) }

func (l *Lists) of(track int32) []int32 { return l.keypoints[l.start[track]:l.start[track+1]] }

// Append appends the observations of a track, in the order of their photos.
func (l *Lists) Append(to []Observation, track int32) []Observation {
	for _, keypoint := range l.of(track) {
		photo := l.set.photoOf(keypoint)
		to = append(to, Observation{photo, keypoint - l.set.photos[photo].first})
	}
	return to
}
