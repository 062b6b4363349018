package synth

import (
	"bytes"
	"math"
	"testing"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

var layouts = map[string]func(seed uint64, count, width, height int) *Scene{
	"orbit": Orbit, "panorama": Panorama, "wall": Wall, "survey": Survey,
}

func green(img *feature.Image, x, y float64) float64 {
	return float64(img.Pix[3*(int(y+0.5)*img.Width+int(x+0.5))+1])
}

func TestViewsAgreeWithTheirCameras(t *testing.T) {
	for name, layout := range layouts {
		t.Run(name, func(t *testing.T) {
			scene := layout(1, 2, 160, 120)
			a, b, elsewhere := scene.Render(0), scene.Render(1), layout(2, 2, 160, 120).Render(1)
			var same, other, shared float64
			for i := range 160 * 120 {
				x, y := float64(i%160), float64(i/160)
				if xb, yb, ok := scene.Transfer(0, 1, x, y); ok {
					same += math.Abs(green(a, x, y) - green(b, xb, yb))
					other += math.Abs(green(a, x, y) - green(elsewhere, xb, yb))
					shared++
				}
			}
			if shared < 160*120/2 || same/shared > 7 || other/shared < 25 {
				t.Errorf("%v shared pixels differ by %.1f, and by %.1f from another place", shared, same/shared, other/shared)
			}
			if !bytes.Equal(a.Pix, layout(1, 2, 160, 120).Render(0).Pix) {
				t.Error("the same seed gave other pixels")
			}
		})
	}
}

func TestDetailSurvivesMagnification(t *testing.T) {
	scene := Orbit(1, 1, 100, 100)
	scene.Cameras[0].Focal = 10000
	img := scene.Render(0)
	edges := 0
	for i := range 100 * 98 {
		if x, y := float64(i%100), float64(i/100); math.Abs(green(img, x, y)-green(img, x, y+2)) > 10 {
			edges++
		}
	}
	if edges < 1000 {
		t.Errorf("only %d of 9800 pixels lie on an edge", edges)
	}
}

func TestQuaternionTurnsTheAxesOntoTheCamera(t *testing.T) {
	for i, c := range append(Orbit(1, 36, 4, 3).Cameras, Survey(1, 9, 4, 3).Cameras...) {
		c.Roll(47 * float64(i))
		q := c.quaternion()
		turn := r3.Rotation(quat.Number{Real: q[0], Imag: q[1], Jmag: q[2], Kmag: q[3]})
		if r3.Norm(r3.Sub(turn.Rotate(c.Right), r3.Vec{X: 1}))+r3.Norm(r3.Sub(turn.Rotate(c.Forward), r3.Vec{Z: 1})) > 1e-9 {
			t.Errorf("camera %d: wrong quaternion %v", i, q)
		}
	}
}

func BenchmarkRender(b *testing.B) {
	scene := Orbit(1, 1, 640, 480)
	for b.Loop() {
		scene.Render(0)
	}
}
