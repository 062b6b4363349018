package mapper

import "github.com/tiepoint-sfm/tiepoint/internal/output/sparse"

// Points that only two photos see fix a direction between them, and no distance.
// The global mapper places photos on such pairs anyway, at any scale.

// resectionPoints, each seen by two placed photos, fix another photo's position.
const resectionPoints = 3

// hinged lists the photos outside the largest part of a model that holds together at one scale.
func hinged(views []*view) (names []string) {
	seenBy := map[int64][]int{}
	for photo, v := range views {
		if v != nil {
			for point := range v.points {
				seenBy[point] = append(seenBy[point], photo)
			}
		}
	}
	largest, taken := map[int]bool{}, make([]bool, len(views))
	for photo, v := range views {
		if v == nil || taken[photo] {
			continue
		}
		part := rigidPart(views, seenBy, photo)
		for member := range part {
			taken[member] = true
		}
		if len(part) > len(largest) {
			largest = part
		}
	}
	for photo, v := range views {
		if v != nil && !largest[photo] && v.pointsSeen() >= fewestPoints {
			names = append(names, v.Name)
		}
	}
	return names
}

// rigidPart grows from a photo and its best partner as an incremental mapper would.
func rigidPart(views []*view, seenBy map[int64][]int, seed int) map[int]bool {
	shared, partner := map[int]int{}, seed
	for point := range views[seed].points {
		for _, photo := range seenBy[point] {
			if photo != seed {
				// A point that no third photo sees leads no further.
				if shared[photo] += 1 + fewestPoints*min(1, len(seenBy[point])-2); shared[photo] > shared[partner] {
					partner = photo
				}
			}
		}
	}
	part, queue := map[int]bool{seed: true, partner: true}, []int{seed, partner}
	sightings, held := map[int64]int{}, map[int]int{}
	for i := 0; i < len(queue); i++ {
		for point := range views[queue[i]].points {
			if sightings[point]++; sightings[point] != 2 {
				continue
			}
			for _, photo := range seenBy[point] {
				if held[photo]++; held[photo] == resectionPoints && !part[photo] {
					part[photo], queue = true, append(queue, photo)
				}
			}
		}
	}
	return part
}

// points yields the IDs of those that the photo sees.
func (v *view) points(yield func(int64) bool) {
	for _, k := range v.Keypoints {
		if k.Point != sparse.NoPoint && !yield(k.Point) {
			return
		}
	}
}
