package geometry_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// throughLenses is a cloud around two cameras. Its first matches are right.
type throughLenses struct {
	sets    [2]*feature.Set
	matches []feature.Match
	rays    []pose.Rays
}

const rightMatches, wrongMatches = 400, 300

func photograph(seed uint64, cameras [2]camera.Camera, motion pose.Pose) (s throughLenses) {
	r := rand.New(rand.NewPCG(seed, 0))
	for side, c := range cameras {
		s.sets[side] = &feature.Set{Width: c.Width, Height: c.Height}
	}
	for len(s.matches) < rightMatches+wrongMatches {
		point := func() mat3.Vector {
			return mat3.Vector{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}.Unit().Scale(2 + 6*r.Float64())
		}
		rays := pose.Rays{point()}
		if rays[1] = motion.R.Apply(rays[0]).Add(motion.T); len(s.matches) >= rightMatches {
			rays[1] = point()
		}
		var frames [2]feature.Frame
		seen := true
		for side, c := range cameras {
			x, y, ok := c.Pixel(rays[side])
			seen = seen && ok && x > 0 && y > 0 && x < float64(c.Width-1) && y < float64(c.Height-1) && (!c.Model.IsFisheye() || rays[side].Unit()[2] > -0.2)
			frames[side] = feature.Frame{X: float32(x + 0.25*r.NormFloat64()), Y: float32(y + 0.25*r.NormFloat64())}
		}
		if seen {
			n := int32(len(s.matches))
			s.matches, s.rays = append(s.matches, feature.Match{A: n, B: n, Score: r.Float32()}), append(s.rays, rays)
			s.sets[0].Frames, s.sets[1].Frames = append(s.sets[0].Frames, frames[0]), append(s.sets[1].Frames, frames[1])
		}
	}
	return s
}

func (s *throughLenses) judge(t *testing.T, r geometry.Result, kind geometry.Kind) {
	t.Helper()
	right := 0
	for _, m := range r.Inliers {
		if m.A < rightMatches {
			right++
		}
	}
	if r.Kind != kind || right < 0.97*rightMatches || len(r.Inliers)-right > 10 {
		t.Errorf("%v with %d right inliers of %d", r.Kind, right, len(r.Inliers))
	}
}

func TestPoseThroughAnyTwoLenses(t *testing.T) {
	sphere, fisheye := camera.New(camera.Equirectangular, 2000, 1000, 0), camera.New(camera.OpenCVFisheye, 1000, 1000, 280)
	barrel, pinhole := camera.New(camera.OpenCV, 1000, 700, 900), camera.New(camera.SimplePinhole, 1000, 700, 800)
	fisheye.Params[4], barrel.Params[1], barrel.Params[4] = -0.02, 920, -0.3
	for _, c := range []struct {
		name    string
		cameras [2]camera.Camera
		yaw     float64
	}{
		{"spheres", [2]camera.Camera{sphere, sphere}, 2.5},
		{"fisheyes", [2]camera.Camera{fisheye, fisheye}, 1.7},
		{"barrels", [2]camera.Camera{barrel, barrel}, 0.1},
		{"barrel and fisheye", [2]camera.Camera{barrel, fisheye}, 0.9},
		{"sphere and unknown pinhole", [2]camera.Camera{sphere, pinhole}, -2},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(3) {
				motion := pose.Pose{R: mat3.Rotation(mat3.Vector{0.1, c.yaw, 0}), T: mat3.Vector{-0.8, 0.1, 0.2}}
				s, kind := photograph(seed, c.cameras, motion), geometry.Calibrated
				estimator := geometry.WithCameras{Estimator: geometry.NewAuto()}
				estimator.A.Camera, estimator.B.Camera = c.cameras[0], c.cameras[1]
				if c.cameras[1] == pinhole {
					estimator.B, kind = geometry.Calibration{}, geometry.Uncalibrated
				}
				r := estimator.Estimate(s.sets[0], s.sets[1], s.matches)
				s.judge(t, r, kind)
				found, _ := pose.FromEssential(mat3.Matrix(c.cameras[1].Matrix()).T().Mul(mat3.Matrix(r.F)).Mul(c.cameras[0].Matrix()), s.rays[:rightMatches])
				if err := pose.Error(found, motion); !(err < 0.5) || kind == geometry.Calibrated && math.Abs(mat3.Matrix(r.E).Dot(motion.Essential().Unit())) < 0.9999 {
					t.Errorf("seed %d: the pose is %.2f° off, and E is %v", seed, err, r.E)
				}
			}
		})
	}
}

func TestATurnOfAFisheyeIsPanoramic(t *testing.T) {
	fisheye := camera.New(camera.SimpleRadialFisheye, 1000, 1000, 300)
	s := photograph(1, [2]camera.Camera{fisheye, fisheye}, pose.Pose{R: mat3.Rotation(mat3.Vector{0.2, 0.8, 0})})
	lens := geometry.Calibration{Camera: fisheye}
	s.judge(t, geometry.WithCameras{A: lens, B: lens}.Estimate(s.sets[0], s.sets[1], s.matches), geometry.Panoramic)
}

func TestASetMayBeAMirroredAndReducedCopy(t *testing.T) {
	fisheye := camera.New(camera.OpenCVFisheye, 1200, 800, 400).Shifted(30, -20)
	motion := pose.Pose{R: mat3.Rotation(mat3.Vector{0.1, 0.5, 0}), T: mat3.Vector{-0.8, 0.1, 0.2}}
	s := photograph(2, [2]camera.Camera{fisheye, fisheye}, motion)
	transposed := geometry.Calibration{Camera: fisheye, ToCamera: [6]float64{0, 2, 0.5, 2, 0, 0.5}}
	for _, set := range s.sets {
		set.Width, set.Height = set.Height/2, set.Width/2
		for i, f := range set.Frames {
			set.Frames[i] = feature.Frame{X: (f.Y - 0.5) / 2, Y: (f.X - 0.5) / 2}
		}
	}
	r := geometry.WithCameras{A: transposed, B: transposed}.Estimate(s.sets[0], s.sets[1], s.matches)
	s.judge(t, r, geometry.Calibrated)
	toSet := mat3.Matrix{0, 2, 0.5, 2, 0, 0.5, 0, 0, 1}.Inverse().Mul(fisheye.Matrix())
	if found, _ := pose.FromEssential(toSet.T().Mul(mat3.Matrix(r.F)).Mul(toSet), s.rays[:rightMatches]); !(pose.Error(found, motion) < 0.2) {
		t.Errorf("the pose is %.2f° off", pose.Error(found, motion))
	}
}
