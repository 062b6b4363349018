package check

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
)

// Between two frames of a video, a homography nearly fits any scene, and one of its
// two poses is a wide step to the side.
func TestAShortStepAheadIsNotTakenForOneAside(t *testing.T) {
	for seed := range uint64(12) {
		scene := synth.Orbit(seed, 2, 1280, 720)
		first := scene.Cameras[0]
		scene.Cameras[1] = first
		scene.Cameras[1].Centre = r3.Add(first.Centre, r3.Scale(0.2, first.Forward))
		random := rand.New(rand.NewPCG(seed, 0))
		var points [][4]float64
		for len(points) < 150 {
			x, y := 1280*random.Float64(), 720*random.Float64()
			if u, v, visible := scene.Transfer(0, 1, x, y); visible {
				points = append(points, [4]float64{x, y, u + 0.3*random.NormFloat64(), v + 0.3*random.NormFloat64()})
			}
		}
		camera := newView(colmap.NewCamera(colmap.SimpleRadial, 1280, 720, first.Focal))
		if m := findMotion(points, camera, camera); !m.forward || m.parallax > 2 {
			t.Errorf("seed %d: %+v", seed, m)
		}
	}
}
