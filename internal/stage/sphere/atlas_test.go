package sphere

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// directionsAsColours returns a sphere whose channels are the components of its rays.
func directionsAsColours(c camera.Camera) *feature.Image {
	photo := feature.NewImage(c.Width, c.Height, 3)
	for i := range c.Width * c.Height {
		for k, v := range c.Ray(float64(i%c.Width), float64(i/c.Width)) {
			photo.Pix[3*i+k] = uint8(128 + 127*v)
		}
	}
	return photo
}

func TestAtlasShowsEachDirectionOnceUprightAndUndistorted(t *testing.T) {
	c := camera.New(camera.Equirectangular, 600, 300, 0)
	atlas, r := NewAtlas(directionsAsColours(c)), rand.New(rand.NewPCG(1, 1))
	solidAngle := 0.0
	for i, owned := range atlas.Image.Mask {
		if owned == 0 {
			continue
		}
		sin, cos := math.Sincos(7 * r.Float64())
		frames := []feature.Frame{{X: float32(i % atlas.Image.Width), Y: float32(i / atlas.Image.Width), A: [4]float32{1, 0, 0, 1}}}
		if !atlas.inBand(float64(frames[0].Y)) {
			frames[0].A = [4]float32{float32(cos), float32(-sin), float32(sin), float32(cos)}
		}
		atlas.Upright(frames)
		f := atlas.ToPhoto(frames)[0]
		ray := mat3.Vector(c.Ray(float64(f.X), float64(f.Y)))
		for k, v := range ray {
			if math.Abs(float64(atlas.Image.Pix[3*i+k])-127.5-127*v) > 2 {
				t.Fatalf("%v shows another direction than %v", frames[0], f)
			}
		}
		// On the sphere, the frame is a square with its v axis down the meridian.
		across, down := float64(f.A[0])*math.Hypot(ray[0], ray[2]), float64(f.A[3])
		if f.X < -0.5 || f.X > 599.5 || math.Abs(across/down-1) > 0.01 || down < 0.6 || math.Abs(float64(f.A[2])) > 0.01 {
			t.Fatalf("%v became %v", frames[0], f)
		}
		solidAngle += across * down / (c.Focal() * c.Focal())
	}
	if math.Abs(solidAngle/(4*math.Pi)-1) > 0.005 {
		t.Errorf("the charts cover %.3f of the sphere", solidAngle/(4*math.Pi))
	}
}

func TestAtlasKeepsTheMask(t *testing.T) {
	photo := feature.NewImage(200, 100, 1)
	photo.Mask = make([]uint8, 200*100)
	for i := range 200 * 70 {
		photo.Mask[i] = 1
	}
	atlas, lowest := NewAtlas(photo), 0.0
	for i, owned := range atlas.Image.Mask {
		if _, y := atlas.toPhoto(float64(i%atlas.Image.Width), float64(i/atlas.Image.Width)); owned != 0 {
			lowest = max(lowest, y)
		}
	}
	if lowest < 68 || lowest > 69.5 {
		t.Errorf("keypoints may lie down to row %.1f", lowest)
	}
}
