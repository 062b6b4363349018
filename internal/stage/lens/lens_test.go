package lens

import (
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// evidenceOf photographs a cloud from random places. A fifth of the matches are wrong.
func evidenceOf(seed uint64, c camera.Camera, circle Circle, turn, step float64) Evidence {
	r := rand.New(rand.NewPCG(seed, 1))
	random := func() mat3.Vector { return mat3.Vector{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()} }
	width, height := float64(c.Width-1), float64(c.Height-1)
	shown := func(x, y float64) bool {
		return x > 0 && y > 0 && x < width && y < height && (circle.Radius == 0 || math.Hypot(x-circle.X, y-circle.Y) < circle.Radius)
	}
	e := Evidence{Width: c.Width, Height: c.Height, MaxError: 1, Circle: circle}
	for range 5 {
		rotation, shift := mat3.Rotation(random().Scale(turn)), random().Scale(step)
		var pair [][4]float64
		for tries := 0; len(pair) < 120 && tries < 5000; tries++ {
			x, y := width*r.Float64(), height*r.Float64()
			u, v, ok := c.Pixel(rotation.Apply(mat3.Vector(c.Ray(x, y)).Scale(3 + 5*r.Float64())).Add(shift))
			if len(pair)%5 == 4 {
				u, v = width*r.Float64(), height*r.Float64()
			}
			if ok && shown(x, y) && shown(u, v) {
				pair = append(pair, [4]float64{x, y, u + 0.4*r.NormFloat64(), v + 0.4*r.NormFloat64()})
			}
		}
		e.Pairs = append(e.Pairs, pair)
	}
	return e
}

func withK(c camera.Camera, k float64) camera.Camera {
	c.Params[3] = k
	return c
}

func TestFisheyesAreMeasured(t *testing.T) {
	fisheye := func(width, height int, focal, k float64) camera.Camera {
		return withK(camera.New(camera.SimpleRadialFisheye, width, height, focal), k)
	}
	for name, c := range map[string]struct {
		camera camera.Camera
		circle Circle
	}{
		"action camera":              {camera: fisheye(1280, 720, 620, 0.05).Shifted(8, -5)},
		"equisolid, 180° diagonally": {camera: fisheye(1200, 800, 510, -1.0/24)},
		"circle of 200°":             {fisheye(1000, 1000, 270, 0), Circle{499.5, 499.5, 471}},
		"200° without the hint":      {camera: fisheye(1000, 400, 290, 0)},
	} {
		got, ok := Identify(evidenceOf(1, c.camera, c.circle, 0.2, 0.5))
		if !ok || !got.Model.IsFisheye() || math.Abs(got.Focal()/c.camera.Focal()-1) > 0.015 {
			t.Errorf("%s: got %v, %t", name, got, ok)
			continue
		}
		x, y := 0.05*float64(got.Width), float64(got.Height)/2
		if off := mat3.Vector(got.Ray(x, y)).Angle(c.camera.Ray(x, y)); off > 0.015 {
			t.Errorf("%s: a ray near the edge is %.3f radians off", name, off)
		}
	}
}

func TestOrdinaryLensesStayOrdinary(t *testing.T) {
	for _, c := range []camera.Camera{
		camera.New(camera.SimpleRadial, 1000, 500, 400), camera.New(camera.SimpleRadial, 1200, 800, 3000),
		withK(camera.New(camera.SimpleRadial, 1200, 800, 800), -0.1),
	} {
		for seed, motion := range [][2]float64{{0.1, 0.5}, {0.1, 0}, {0, 0.5}} {
			e := evidenceOf(uint64(seed), c, Circle{}, motion[0], motion[1])
			e.Suspected = seed == 0
			if got, ok := Identify(e); ok {
				t.Errorf("%v, moving by %v, passes for %v", c, motion, got)
			}
		}
	}
}

func TestASphereIsKnownByItsMatches(t *testing.T) {
	sphere := camera.New(camera.Equirectangular, 2000, 1000, 0)
	if got, _ := Identify(evidenceOf(1, sphere, Circle{}, 0.05, 0.5)); got != sphere {
		t.Errorf("got %v", got)
	}
}

func TestEveryFisheyeModelCanBeCalibrated(t *testing.T) {
	truth := projection{focal: 400, cx: 505, cy: 390}
	for number := range camera.ModelNames() {
		if model := camera.Model(number); model.IsFisheye() {
			if off := mat3.Vector(truth.camera(model, 1000, 800, 640).Ray(200, 300)).Angle(truth.ray(200, 300).Direction); off > 0.01 {
				t.Errorf("%v is %.3f radians off", model, off)
			}
		}
	}
}

func TestFindCircle(t *testing.T) {
	paint := func(lit func(x, y float64) bool) []image.Image {
		picture := image.NewGray(image.Rect(0, 0, 240, 160))
		for i := range picture.Pix {
			if lit(float64(i%240), float64(i/240)) {
				picture.SetGray(i%240, i/240, color.Gray{Y: 120})
			}
		}
		return []image.Image{picture}
	}
	c := FindCircle(paint(func(x, y float64) bool { return math.Hypot(x-123, y-78) < 95 && (x > 60 || y > 50) }))
	if math.Hypot(c.X-123, c.Y-78) > 1 || math.Abs(c.Radius-95) > 1 {
		t.Errorf("got %v", c)
	}
	for name, lit := range map[string]func(x, y float64) bool{
		"bars":         func(x, _ float64) bool { return x > 40 && x < 200 },
		"a small ball": func(x, y float64) bool { return math.Hypot(x-120, y-80) < 45 },
		"all":          func(_, _ float64) bool { return true },
		"nothing":      func(_, _ float64) bool { return false },
	} {
		if c := FindCircle(paint(lit)); c.Radius != 0 {
			t.Errorf("%s: got %v", name, c)
		}
	}
}
