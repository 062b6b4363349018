// Package sparse reads and writes the binary sparse models of COLMAP 3.8 to 4.x.
//
// A [Model] holds what the files hold, in COLMAP's conventions: the centre of
// the first pixel is (0.5, 0.5), and a camera looks along +z with y down.
package sparse

import (
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

// Model is one reconstruction. Its lists are sorted by ID when it is read.
type Model struct {
	Cameras []colmap.Camera
	// Images are the registered photos. COLMAP 3.12 and later take their poses
	// from the frames, so move them with [Model.Transform] alone.
	Images []Image
	Points []Point

	rigs   []rig
	frames []frame
}

// HasRig reports whether any frame has several photos.
func (m *Model) HasRig() bool { return len(m.frames) > 0 && len(m.frames) < len(m.Images) }

// Image is a registered photo.
type Image struct {
	ID, CameraID int
	Name         string
	CamFromWorld pose.Pose
	// Keypoints are in the order of the database.
	Keypoints []Keypoint
}

// Keypoint is a position in a photo, and the ID of the point seen there or [NoPoint].
type Keypoint struct {
	X, Y  float64
	Point int64
}

// halfPixel is COLMAP's coordinate for the centre of the first pixel.
const halfPixel = 0.5

// Pixel returns the position as the rest of tiepoint counts it, with (0, 0) at
// the centre of the first pixel.
func (k Keypoint) Pixel() (x, y float64) { return k.X - halfPixel, k.Y - halfPixel }

// Keypoints places keypoints without points at frames that [colmap.Reader] read.
func Keypoints(frames []feature.Frame) []Keypoint {
	keypoints := make([]Keypoint, len(frames))
	for i, f := range frames {
		keypoints[i] = Keypoint{float64(f.X + halfPixel), float64(f.Y + halfPixel), NoPoint}
	}
	return keypoints
}

// NoPoint marks a keypoint that was not triangulated.
const NoPoint = -1

// Point is a triangulated track.
type Point struct {
	ID       int64
	Position mat3.Vector
	Color    [3]uint8
	// Error is the mean reprojection error over the track, in pixels.
	Error float64
	Track []Observation
}

// Observation names an image by its ID, and one of its keypoints by index.
type Observation struct {
	Image, Keypoint int32
}

// sensor is a camera (type 0) or another instrument of a rig.
type sensor struct {
	kind, id uint32
}

type rig struct {
	id uint32
	// sensors start with the reference sensor, which has no pose.
	sensors []rigSensor
}

type rigSensor struct {
	sensor
	sensorFromRig *pose.Pose
}

// frame is what the sensors of a rig recorded at one instant.
type frame struct {
	id, rig      uint32
	rigFromWorld pose.Pose
	data         []frameData
}

type frameData struct {
	sensor
	id uint64
}

// Center returns where the photo was taken.
func (i Image) Center() mat3.Vector {
	return i.CamFromWorld.R.T().Apply(i.CamFromWorld.T).Scale(-1)
}

// Transform moves the whole model, taking each point X to scale·rotation·X + shift.
func (m *Model) Transform(scale float64, rotation mat3.Matrix, shift mat3.Vector) {
	move := func(p *pose.Pose) {
		p.R = p.R.Mul(rotation.T())
		p.T = p.T.Scale(scale).Add(p.R.Apply(shift).Scale(-1))
	}
	for i := range m.Images {
		move(&m.Images[i].CamFromWorld)
	}
	for i := range m.frames {
		move(&m.frames[i].rigFromWorld)
	}
	for _, r := range m.rigs {
		for _, s := range r.sensors {
			if s.sensorFromRig != nil {
				s.sensorFromRig.T = s.sensorFromRig.T.Scale(scale)
			}
		}
	}
	for i := range m.Points {
		p := &m.Points[i]
		p.Position = rotation.Apply(p.Position).Scale(scale).Add(shift)
	}
}

// MeanError returns the mean of the points' errors, which is the figure that
// COLMAP prints, or 0 without points.
func (m *Model) MeanError() float64 {
	sum := 0.0
	for _, p := range m.Points {
		sum += p.Error
	}
	return sum / float64(max(1, len(m.Points)))
}

// MeanTrackLength returns the observations of a point on average, or 0 without points.
func (m *Model) MeanTrackLength() float64 {
	sum := 0
	for _, p := range m.Points {
		sum += len(p.Track)
	}
	return float64(sum) / float64(max(1, len(m.Points)))
}
