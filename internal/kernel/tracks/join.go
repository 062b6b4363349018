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

// None is the track of a keypoint that is in none.
const None = -1

// Each photo's keypoints are numbered from a multiple of the block, so that a
// small table gives the photo of any number.
const blockBits = 6

// Graph is the verified pairs of a set of photos, weighted by their inliers.
type Graph struct {
	*viewgraph.Graph
	// Keypoints counts those of each photo.
	Keypoints []int
	// Inliers reads those of a pair.
	Inliers func(viewgraph.Edge) ([]feature.Match, error)
}

// Set assigns keypoints to tracks. A track has two keypoints or more, and at
// most one in any photo.
type Set struct {
	// Count is the number of tracks.
	Count int

	keypoints []int
	// first is the number of each photo's first keypoint.
	first        []int32
	photoOfBlock []int32
	track        []int32
}

// NewSet returns a set in which no keypoint has a track.
func NewSet(keypoints []int) (*Set, error) {
	s := &Set{keypoints: keypoints}
	for photo, count := range keypoints {
		blocks := (count + 1<<blockBits - 1) >> blockBits
		if (len(s.photoOfBlock)+blocks)<<blockBits > math.MaxInt32 {
			return nil, fmt.Errorf("tracks can hold %d keypoints in all: lower detect.max_keypoints, or split the photos", math.MaxInt32)
		}
		s.first = append(s.first, int32(len(s.photoOfBlock)<<blockBits))
		s.photoOfBlock = append(s.photoOfBlock, slices.Repeat([]int32{int32(photo)}, blocks)...)
	}
	s.track = slices.Repeat([]int32{None}, len(s.photoOfBlock)<<blockBits)
	return s, nil
}

// Photos is their number.
func (s *Set) Photos() int { return len(s.keypoints) }

// Of returns the track of each keypoint of a photo. It is the set's own memory.
func (s *Set) Of(photo int) []int32 { return s.track[s.first[photo]:][:s.keypoints[photo]] }

func (s *Set) photoOf(keypoint int32) int32 { return s.photoOfBlock[keypoint>>blockBits] }

// Join builds the tracks, from the strongest pairs first. An inlier that would
// put two keypoints of one photo into a track is passed over.
func Join(ctx context.Context, g Graph) (*Set, error) {
	s, err := NewSet(g.Keypoints)
	if err != nil {
		return nil, err
	}
	// While it grows, a track is a list in the order of the photos, named by its head.
	next := slices.Repeat([]int32{None}, len(s.track))
	for _, pair := range g.Edges() {
		inliers, err := g.Inliers(pair)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		for _, m := range inliers {
			if m.A < 0 || m.B < 0 || int(m.A) >= g.Keypoints[pair.A] || int(m.B) >= g.Keypoints[pair.B] {
				return nil, fmt.Errorf("photos %d and %d have no keypoints %d and %d to match", pair.A, pair.B, m.A, m.B)
			}
			if a, b := s.head(s.first[pair.A]+m.A), s.head(s.first[pair.B]+m.B); a != b && !s.sharePhoto(next, a, b) {
				s.merge(next, a, b)
			}
		}
	}
	for keypoint, head := range s.track {
		switch {
		case head == int32(keypoint):
			s.track[keypoint] = int32(s.Count)
			s.Count++
		case head != None:
			s.track[keypoint] = s.track[head]
		}
	}
	return s, nil
}

func (s *Set) head(keypoint int32) int32 {
	if s.track[keypoint] == None {
		return keypoint
	}
	return s.track[keypoint]
}

func (s *Set) sharePhoto(next []int32, a, b int32) bool {
	for a != None && b != None {
		if s.photoOf(a) == s.photoOf(b) {
			return true
		}
		a, b = next[min(a, b)], max(a, b)
	}
	return false
}

func (s *Set) merge(next []int32, a, b int32) {
	head := min(a, b)
	for at, other := head, max(a, b); at != None; at = next[at] {
		s.track[at] = head
		if other != None && (next[at] == None || other < next[at]) {
			next[at], other = other, next[at]
		}
	}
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
		if t != None {
			l.start[t+2]++
		}
	}
	for t := range s.Count {
		l.start[t+2] += l.start[t+1]
	}
	l.keypoints = make([]int32, l.start[s.Count+1])
	for keypoint, t := range s.track {
		if t != None {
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
		to = append(to, Observation{photo, keypoint - l.set.first[photo]})
	}
	return to
}
