package align

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

const degree = math.Pi / 180

func vector(v r3.Vec) mat3.Vector { return mat3.Vector{v.X, v.Y, v.Z} }

func noise(random *rand.Rand, sigma float64) mat3.Vector {
	return mat3.Vector{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(sigma)
}

// mapped returns a scene's true model, in arbitrary coordinates as from a mapper.
func mapped(scene *synth.Scene, random *rand.Rand) *sparse.Model {
	m := &sparse.Model{Cameras: []colmap.Camera{{ID: 1}}}
	for i, c := range scene.Cameras {
		r := mat3.FromRows(vector(c.Right), vector(c.Down), vector(c.Forward))
		m.Images = append(m.Images, sparse.Image{ID: i + 1, CameraID: 1, Name: c.Name, CamFromWorld: pose.Pose{R: r, T: r.Apply(vector(c.Centre)).Scale(-1)}})
		for range 100 {
			if p, ok := scene.Point(i, random.Float64()*float64(c.Width), random.Float64()*float64(c.Height)); ok {
				m.Points = append(m.Points, sparse.Point{Position: vector(p).Add(noise(random, 0.005))})
			}
		}
	}
	m.Transform(0.1+random.Float64(), mat3.Rotation(noise(random, 2)), noise(random, 10))
	return m
}

// tilt returns the degrees between the model's z axis and the scene's.
func tilt(m *sparse.Model, scene *synth.Scene) float64 {
	c := scene.Cameras[0]
	return m.Images[0].CamFromWorld.R.Column(2).Angle(mat3.Vector{c.Right.Z, c.Down.Z, c.Forward.Z}) / degree
}

// walk has cameras that look down by 30° and are held within about 2° of level.
func walk(random *rand.Rand, place func(i float64) (at r3.Vec, heading float64)) *synth.Scene {
	scene := synth.Orbit(1, 12, 320, 240)
	for i := range scene.Cameras {
		at, heading := place(float64(i))
		at.Z += 0.2 * random.NormFloat64()
		sin, cos := math.Sincos(heading)
		scene.Cameras[i].LookAt(at, r3.Add(at, r3.Vec{X: cos, Y: sin, Z: -math.Tan(30 * degree)}))
		scene.Cameras[i].Roll(2 * random.NormFloat64())
	}
	return scene
}

func arc(step float64) func(float64) (r3.Vec, float64) {
	return func(i float64) (r3.Vec, float64) {
		return r3.Vec{X: -35 * math.Cos(i*step), Y: -35 * math.Sin(i*step), Z: 22}, i * step
	}
}

func forwards(i float64) (r3.Vec, float64) { return r3.Vec{X: 4 * i, Z: 22}, 0 }
func sideways(i float64) (r3.Vec, float64) { return r3.Vec{Y: 4 * i, Z: 22}, 0 }

func TestModelsStandUpright(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, place := range map[string]func(float64) (r3.Vec, float64){
		"circle": arc(30 * degree), "arc": arc(5 * degree), "forwards": forwards, "sideways": sideways,
	} {
		for _, portraits := range []string{"none", "tagged", "untagged"} {
			random := rand.New(rand.NewPCG(1, uint64(len(name)+len(portraits))))
			scene, tags := walk(random, place), map[string]Tags{}
			for i := 0; i < len(scene.Cameras) && portraits != "none"; i += 3 {
				scene.Cameras[i].Roll(90)
				if portraits == "tagged" {
					// Most are portraits, which only their tags can tell.
					scene.Cameras[i+1].Roll(90)
					tags[scene.Cameras[i].Name], tags[scene.Cameras[i+1].Name] = Tags{Orientation: 6}, Tags{Orientation: 6}
				}
			}
			m := mapped(scene, random)
			a := Model(m, tags)
			t.Logf("%s, portraits %s: %.2f°", name, portraits, tilt(m, scene))
			if got := tilt(m, scene); !(got < 3) || a.System != Upright {
				t.Errorf("%s, portraits %s: tilted by %.1f° in %+v", name, portraits, got, a)
			}
		}
	}
	survey := synth.Survey(1, 120, 320, 240)
	m := mapped(survey, random)
	if Model(m, nil); !(tilt(m, survey) < 3) {
		t.Errorf("the survey is tilted by %.1f°", tilt(m, survey))
	}
	// The wall's photos have y up.
	m = mapped(synth.Wall(1, 6, 320, 240), random)
	if Model(m, nil); !(m.Images[0].CamFromWorld.R.Column(2).Angle(mat3.Vector{0, -1, 0}) < 3*degree) {
		t.Error("the wall does not stand")
	}
}

// located gives each photo the position of its camera, near 60° north and across 180° east.
func located(scene *synth.Scene, random *rand.Rand, sigma float64) map[string]Tags {
	// The lengths of a degree there, in metres.
	const north, east = 111412.3, 55800.0
	tags := map[string]Tags{}
	for _, c := range scene.Cameras {
		p := vector(c.Centre).Add(noise(random, sigma))
		tags[c.Name] = Tags{GPS: &colmap.GPS{Latitude: 60 + p[1]/north, Longitude: math.Remainder(180+p[0]/east, 360), Altitude: p[2]}}
	}
	return tags
}

func TestGPSGivesMetresEastNorthAndUp(t *testing.T) {
	for _, c := range []struct {
		name         string
		place        func(float64) (r3.Vec, float64)
		sigma, error float64
		noAltitude   bool
	}{
		{"exact", arc(30 * degree), 0, 0.01, false},
		{"noisy", arc(30 * degree), 1, 2.5, false},
		{"in a line", forwards, 0.5, 1.5, false},
		{"no altitudes", arc(30 * degree), 0, 1.5, true},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		scene := walk(random, c.place)
		m, tags := mapped(scene, random), located(scene, random, c.sigma)
		for name, tag := range tags {
			if tag.NoAltitude = c.noAltitude; c.noAltitude {
				tag.GPS.Altitude = 0
			}
			tags[name] = tag
		}
		tags["0005.jpg"].GPS.Latitude += 0.01
		a := Model(m, tags)
		if a.System != ENU || (a.Origin.Altitude == nil) != c.noAltitude || tilt(m, scene) > 3 {
			t.Fatalf("%s: tilted by %.1f° in %+v", c.name, tilt(m, scene), a)
		}
		origin := mat3.Vector{math.Remainder(a.Origin.Longitude-180, 360) * 55800, (a.Origin.Latitude - 60) * 111412.3, scene.Cameras[0].Centre.Z - m.Images[0].Center()[2]}
		if !c.noAltitude {
			origin[2] = *a.Origin.Altitude
		}
		for i, image := range m.Images {
			if off := minus(image.Center().Add(origin), vector(scene.Cameras[i].Centre)).Norm(); !(off < c.error) || a.Residuals[i].Outlier != (i == 5) {
				t.Errorf("%s: photo %d is %.2f m off, with %+v", c.name, i, off, a.Residuals[i])
			}
		}
		dir := t.TempDir()
		dbtest.Must(t, a.Write(dir))
		if read, err := Read(dir); err != nil || !reflect.DeepEqual(read, a) || !strings.Contains(read.Lines()[2], "0005.jpg") {
			t.Errorf("%s: read %+v, %v", c.name, read, err)
		}
	}
}

func TestUselessGPSIsDeclined(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	scene := walk(random, arc(5*degree))
	stuck := located(scene, random, 0)
	for name := range stuck {
		stuck[name] = stuck["0000.jpg"]
	}
	for name, tags := range map[string]map[string]Tags{
		"coarser than the scene": located(scene, random, 30), "stuck": stuck, "one": {"0000.jpg": stuck["0000.jpg"]},
	} {
		m := mapped(scene, random)
		if a := Model(m, tags); a.System != Upright || a.Note == "" || !(tilt(m, scene) < 3) {
			t.Errorf("%s: tilted by %.1f° in %+v", name, tilt(m, scene), a)
		}
	}
}
