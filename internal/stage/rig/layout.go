package rig

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Layout is a rig with its photos.
type Layout struct {
	Rig Rig
	// Frames holds, for each instant in order, the index of each camera's photo, or -1.
	Frames [][]int
}

// Assign sorts the photos with the given names into cameras and instants. Those
// that match no prefix belong to no rig. order compares the instants' names.
func Assign(rigs []Rig, names []string, order func(a, b string) int) ([]Layout, error) {
	layouts := make([]Layout, len(rigs))
	for i, rig := range rigs {
		frames := map[string][]int{}
		shared := len(rig) == 1
		for k, c := range rig {
			found := false
			for photo, name := range names {
				instant, ok := strings.CutPrefix(name, c.Prefix)
				if !ok {
					continue
				}
				if frames[instant] == nil {
					frames[instant] = slices.Repeat([]int{-1}, len(rig))
				} else {
					shared = true
				}
				frames[instant][k], found = photo, true
			}
			if !found {
				return nil, fmt.Errorf("no usable photo's name starts with the image_prefix %q; give it relative to the folder of photos%s",
					c.Prefix, forInstance(names))
			}
		}
		if !shared {
			return nil, fmt.Errorf("no two photos of rig %d have the same name after their image_prefix; name those of one instant alike, as %s0001.jpg and %s0001.jpg",
				i+1, rig[0].Prefix, rig[1].Prefix)
		}
		layouts[i].Rig = rig
		for _, instant := range slices.SortedFunc(maps.Keys(frames), order) {
			layouts[i].Frames = append(layouts[i].Frames, frames[instant])
		}
	}
	return layouts, nil
}

func forInstance(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return fmt.Sprintf(", where the first is named %q", names[0])
}

// Pairs returns the pairs of photos of one instant and of two that follow each
// other, with the lower index first.
func (l Layout) Pairs() (pairs [][2]int) {
	for t, frame := range l.Frames {
		others := frame
		if t+1 < len(l.Frames) {
			others = slices.Concat(frame, l.Frames[t+1])
		}
		for k, a := range frame {
			for _, b := range others[k+1:] {
				if a >= 0 && b >= 0 {
					pairs = append(pairs, [2]int{min(a, b), max(a, b)})
				}
			}
		}
	}
	return pairs
}
