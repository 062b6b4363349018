package tracks

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// Join builds the tracks, from the strongest pairs first. An inlier that would
// put two keypoints of one photo into a track is passed over.
func Join(ctx context.Context, g Graph) (*Set, error) {
	s, err := newSet(ctx, g)
	if err != nil {
		return nil, err
	}
	j := joining{s, slices.Repeat([]int32{none}, len(s.track))}
	for _, pair := range g.Edges() {
		inliers, err := g.Inliers(pair)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		for _, m := range inliers {
			if m.A < 0 || m.B < 0 || int(m.A) >= len(s.photos[pair.A].places) || int(m.B) >= len(s.photos[pair.B].places) {
				return nil, fmt.Errorf("photos %d and %d have no keypoints %d and %d to match", pair.A, pair.B, m.A, m.B)
			}
			if a, b := j.head(s.photos[pair.A].first+m.A), j.head(s.photos[pair.B].first+m.B); a != b && !j.sharePhoto(a, b) {
				j.merge(a, b)
			}
		}
	}
	for keypoint, head := range s.track {
		switch {
		case head == int32(keypoint):
			s.track[keypoint] = int32(s.Count)
			s.Count++
		case head >= 0:
			s.track[keypoint] = s.track[head]
		}
	}
	return s, nil
}

// joining is a set whose tracks are still lists, in the order of the photos,
// each named by its first keypoint.
type joining struct {
	*Set
	next []int32
}

func (j joining) head(keypoint int32) int32 {
	if j.track[keypoint] == none {
		return keypoint
	}
	return j.track[keypoint]
}

func (j joining) sharePhoto(a, b int32) bool {
	for ; a != none && b != none; a, b = j.next[min(a, b)], max(a, b) {
		if j.photoOf(a) == j.photoOf(b) {
			return true
		}
	}
	return false
}

func (j joining) merge(a, b int32) {
	head := min(a, b)
	for at, other := head, max(a, b); at != none; at = j.next[at] {
		j.track[at] = head
		if other != none && (j.next[at] == none || other < j.next[at]) {
			j.next[at], other = other, j.next[at]
		}
	}
}
