package camera_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// randomCamera has an 800x600 sensor and every parameter in use.
func randomCamera(r *rand.Rand, model camera.Model, focal float64) camera.Camera {
	c := camera.New(model, 800, 600, focal)
	for i, name := range model.ParamNames() {
		spread := 2*r.Float64() - 1
		switch name {
		case "w", "h":
		case "f", "fx", "fy", "cx", "cy":
			c.Params[i] += 10 * spread
		case "omega", "alpha", "beta":
			c.Params[i] = 0.6 + 0.1*spread
		default:
			c.Params[i] = 0.05 * spread * math.Pow(0.25, float64(min(i-3, 4)))
		}
	}
	return c
}

func TestPixelsSurviveTheRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for number := range camera.ModelNames() {
		for range 300 {
			c := randomCamera(r, camera.Model(number), 450)
			x, y := 799*r.Float64(), 599*r.Float64()
			ray := c.Ray(x, y)
			gotX, gotY, ok := c.Pixel(mat3.Vector(ray).Scale(0.1 + 9*r.Float64()))
			if !ok || math.Hypot(gotX-x, gotY-y) > 1e-6 || math.Abs(mat3.Vector(ray).Norm()-1) > 1e-12 {
				t.Fatalf("%v: (%g, %g) gives %v, and that (%g, %g, %t)", c, x, y, ray, gotX, gotY, ok)
			}
		}
	}
}

func TestFisheyesSeeBehindThemselves(t *testing.T) {
	c := camera.New(camera.SimpleRadialFisheye, 1000, 1000, 280)
	c.Params[3] = -0.01
	sin, cos := math.Sincos(110 * math.Pi / 180)
	want := mat3.Vector{0.6 * sin, -0.8 * sin, cos}
	x, y, ok := c.Pixel(want)
	if got := c.Ray(x, y); !ok || want.Angle(got) > 1e-9 {
		t.Errorf("%v came back as %v", want, got)
	}
	if got := camera.New(camera.OpenCVFisheye, 1000, 800, 250).FieldOfView(); math.Abs(got-4) > 1e-9 {
		t.Errorf("the field of view is %g, not 4", got)
	}
}

func TestRaysWithoutAPixel(t *testing.T) {
	barrel := camera.New(camera.SimpleRadial, 800, 600, 400)
	barrel.Params[3] = -0.4 // Turns back at 0.913 focal lengths.
	for _, ray := range [][3]float64{{0, 0, -1}, {1, 0, 0}, {1.2, 0, 1}, {}} {
		if x, y, ok := barrel.Pixel(ray); ok {
			t.Errorf("%v has the pixel (%g, %g)", ray, x, y)
		}
	}
	if ray := barrel.Ray(799, 299.5); math.Abs(ray[0]/ray[2]-0.913) > 0.02 {
		t.Errorf("a pixel out of reach has the ray %v", ray)
	}
}

func TestWithFocalKeepsTheAspect(t *testing.T) {
	c := camera.Camera{Model: camera.Pinhole, Params: [camera.MaxParams]float64{300, 500, 7, 8}}.WithFocal(800)
	if want := [camera.MaxParams]float64{600, 1000, 7, 8}; c.Params != want || c.IsPinhole() {
		t.Errorf("got %v", c)
	}
}

func TestModelsAgreeWithPycolmap(t *testing.T) {
	type sample struct {
		Name   string
		Names  []string
		Params []float64
		Ray    [3]float64
	}
	r := rand.New(rand.NewPCG(3, 4))
	var samples []sample
	var want [][2]float64
	for number, name := range camera.ModelNames() {
		for range 20 {
			c := randomCamera(r, camera.Model(number), 450)
			x, y := 799*r.Float64(), 599*r.Float64()
			names, theirs := c.Model.ParamNames(), c.Shifted(0.5, 0.5)
			samples = append(samples, sample{name, names, theirs.Params[:len(names)], c.Ray(x, y)})
			want = append(want, [2]float64{x + 0.5, y + 0.5})
		}
	}
	const script = `
import json, sys, pycolmap
pixels = []
for i, s in enumerate(json.load(sys.stdin)):
    c = pycolmap.Camera(model=s["Name"], width=800, height=600, params=s["Params"])
    assert int(c.model) == i // 20 and c.params_info.replace(" ", "").split(",") == s["Names"], s
    pixels.append(c.img_from_cam([s["Ray"]])[0].tolist())
print(json.dumps(pixels))`
	input, err := json.Marshal(samples)
	if err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	cmd := exec.Command(testenv.Python(t, "pycolmap"), "-c", script)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	var got [][2]float64
	if err != nil || json.Unmarshal(output, &got) != nil || len(got) != len(want) {
		t.Fatalf("%v: %s%s", err, &stderr, output)
	}
	for i := range want {
		if math.Hypot(got[i][0]-want[i][0], got[i][1]-want[i][1]) > 1e-6 {
			t.Errorf("%s: pycolmap sees the ray of %v at %v", samples[i].Name, want[i], got[i])
		}
	}
}

func Example() {
	fisheye := camera.New(camera.SimpleRadialFisheye, 1001, 1001, 1000/math.Pi)
	fmt.Printf("%.2f\n", fisheye.Ray(1000, 500))
	x, y, _ := fisheye.Pixel([3]float64{0, -1, 1})
	fmt.Printf("%.0f %.0f\n", x, y)
	// Output:
	// [1.00 0.00 0.00]
	// 500 250
}
