package rig

import (
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

func TestPosesAreFilledInAtTheGivenScale(t *testing.T) {
	// Cameras 0 to 2 overlap in a row. 3 sees what 0 saw an instant before, and 4 nothing.
	const cameras, depth = 5, 7.0
	var truth [cameras]pose.Pose
	for k := range truth {
		truth[k] = pose.Pose{R: mat3.Rotation(mat3.Vector{0, 0.5 * float64(k), 0}), T: mat3.Vector{-0.1, 0.02, 0}.Scale(float64(k * k))}
	}
	fromWorld := func(photo int) pose.Pose {
		sensor, instant := truth[photo%cameras], float64(photo/cameras)
		return pose.Pose{R: sensor.R.Mul(mat3.Rotation(mat3.Vector{0.1, -instant, 0})), T: sensor.T.Add(sensor.R.Apply(mat3.Vector{instant, 0, 0}))}
	}
	relate := func(a, b int) Motion {
		i, j, gap := a%cameras, b%cameras, b/cameras-a/cameras
		if gap == 0 && j == i+1 && j < 3 || gap == 1 && i == 0 && j == 3 || i == j {
			m := Motion{pose.Relative(fromWorld(a), fromWorld(b)), 100}
			if m.T = m.T.Scale(1 / depth); a == 1 {
				m.Pose = pose.Pose{R: mat3.Identity(), T: mat3.Vector{5, 5, 5}} // One wrong pair is outvoted.
			}
			return m
		}
		return Motion{}
	}
	layout := Layout{Rig: make(Rig, cameras), Frames: [][]int{{0, 1, 2, 3, 4}, {5, 6, 7, 8, 9}, {10, 11, 12, 13, 14}}}
	layout.Rig[1].FromRig = &colmap.Pose{Rotation: pose.Quaternion(truth[1].R), Translation: truth[1].T}
	poses := layout.Poses(relate)
	if poses[0] != nil || poses[1] != layout.Rig[1].FromRig || poses[2] == nil || poses[3] == nil || poses[4] != nil {
		t.Fatalf("got %v", poses)
	}
	for k := 2; k <= 3; k++ {
		if pose.FromQuaternion(poses[k].Rotation).Dot(truth[k].R) < 3-1e-9 {
			t.Errorf("camera %d has the rotation %v", k, poses[k].Rotation)
		}
	}
	if mat3.Vector(poses[2].Translation).Add(truth[2].T.Scale(-1)).Norm() > 1e-9 {
		t.Errorf("camera 2 is at %v, not %v", poses[2].Translation, truth[2].T)
	}
}
