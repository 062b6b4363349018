package rig

import (
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/bearing"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Motion is the relative pose of two photos.
type Motion struct {
	// Pose leads from the first photo to the second. Its translation is in units
	// of the scenery's usual depth.
	pose.Pose
	Inliers int
}

// Relate returns the motion between two photos, without inliers if it is unknown.
type Relate func(a, b int) Motion

// mostInstants are enough to outvote wrong pairs.
const mostInstants = 15

// Poses returns each camera's pose from the rig: the given one, or an estimate.
// It is nil for the reference, and for a camera that no pairs tie to the others.
//
// COLMAP's incremental mapper discards a model if a pose is unknown, but refines
// a rough one. Two photos tell no lengths, so baselines are scaled as if all
// cameras saw scenery at one depth.
func (l Layout) Poses(relate Relate) []*colmap.Pose {
	known := make([]*pose.Pose, len(l.Rig))
	known[0] = &pose.Pose{R: mat3.Identity()}
	poses := make([]*colmap.Pose, len(l.Rig))
	for k, c := range l.Rig {
		if poses[k] = c.FromRig; c.FromRig != nil {
			known[k] = &pose.Pose{R: pose.FromQuaternion(c.FromRig.Rotation), T: c.FromRig.Translation}
		}
	}
	if !slices.Contains(known, nil) {
		return poses
	}
	links := map[[2]int]Motion{}
	link := func(from, to int) Motion {
		if _, done := links[[2]int{from, to}]; !done {
			links[[2]int{from, to}] = l.link(from, to, relate)
		}
		return links[[2]int{from, to}]
	}
	depth := sceneDepth(known, link)
	for {
		var best Motion
		var from, to int
		for i := range known {
			for j := range known {
				if known[i] != nil && known[j] == nil && link(i, j).Inliers > best.Inliers {
					best, from, to = link(i, j), i, j
				}
			}
		}
		if best.Inliers == 0 {
			return poses
		}
		known[to] = &pose.Pose{R: best.R.Mul(known[from].R), T: best.R.Apply(known[from].T).Add(best.T.Scale(depth))}
		poses[to] = &colmap.Pose{Rotation: pose.Quaternion(known[to].R), Translation: known[to].T}
	}
}

// sceneDepth returns the scenery's depth in the units of the given poses: 1 if
// they have no lengths, and 0 if they do but the depth cannot be told.
func sceneDepth(known []*pose.Pose, link func(from, to int) Motion) float64 {
	depth := 1.0
	for i, a := range known {
		for j, b := range known[:i] {
			if a == nil || b == nil || a.T == b.T {
				continue
			}
			if relative := link(j, i).T.Norm(); relative > 0 {
				return pose.Relative(*b, *a).T.Norm() / relative
			}
			depth = 0
		}
	}
	return depth
}

// link returns the motion from one camera to another. If they share nothing at
// one instant, it finds their rotation alone from what they share as the rig turns.
func (l Layout) link(from, to int, relate Relate) Motion {
	var motions []Motion
	for _, frame := range bearing.Spaced(l.Frames, mostInstants) {
		if frame[from] >= 0 && frame[to] >= 0 {
			if m := relate(frame[from], frame[to]); m.Inliers > 0 {
				motions = append(motions, m)
			}
		}
	}
	if len(motions) > 0 {
		return typical(motions)
	}
	for gap := 1; gap < len(l.Frames) && len(motions) < mostInstants; gap++ {
		for t := 0; t+gap < len(l.Frames) && len(motions) < mostInstants; t++ {
			for _, ends := range [][2][]int{{l.Frames[t], l.Frames[t+gap]}, {l.Frames[t+gap], l.Frames[t]}} {
				now, then := ends[0], ends[1]
				if min(now[from], then[from], then[to]) < 0 {
					continue
				}
				if across := relate(now[from], then[to]); across.Inliers > 0 {
					if own := relate(then[from], now[from]); own.Inliers > 0 {
						// Counting one inlier ranks it below any link of one instant.
						motions = append(motions, Motion{pose.Pose{R: across.R.Mul(own.R)}, 1})
					}
				}
			}
		}
	}
	return typical(motions)
}

// typical returns the rotation nearest to all others, with the median
// translation and the inliers of all.
func typical(motions []Motion) (m Motion) {
	least := math.Inf(1)
	var components [3][]float64
	for _, a := range motions {
		sum := 0.0
		for _, b := range motions {
			sum += math.Sqrt(max(0, 3-a.R.Dot(b.R)))
		}
		if sum < least {
			m.R, least = a.R, sum
		}
		for axis := range components {
			components[axis] = append(components[axis], a.T[axis])
		}
		m.Inliers += a.Inliers
	}
	for axis, values := range components {
		if slices.Sort(values); len(values) > 0 {
			m.T[axis] = values[len(values)/2]
		}
	}
	return m
}
