package report

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

// cloudReach, in the page's units, is the furthest point that is drawn.
const cloudReach = 8

// modelData is the model as the page's script gets it. The page's unit of length
// is the radius that holds most points and cameras, about their middle.
type modelData struct {
	// Unit is that radius in the model's units, which are metres if Metric.
	Unit   float64 `json:"unit"`
	Metric bool    `json:"metric"`
	// Points has for each x, y and z in 16 bits, across ±Reach, and its colour as 5, 6 and 5 bits.
	Points []byte  `json:"points"`
	Reach  float64 `json:"reach"`
	Total  int     `json:"total"`
	// Cameras has for each, as float32: its photo's index, the points that it
	// sees, their mean error, and the five vertices of its frustum.
	Cameras []byte `json:"cameras"`
	// LeftOut pairs the index of a photo with that of its reason.
	LeftOut [][2]int `json:"leftOut,omitempty"`
	Reasons []string `json:"reasons,omitempty"`
}

// packModel keeps an even sample of at most limit points.
func packModel(m *sparse.Model, photos []colmap.Image, limit int) *modelData {
	points := make([]sparse.Point, min(limit, len(m.Points)))
	var places, centres []mat3.Vector
	for i := range points {
		points[i] = m.Points[i*len(m.Points)/len(points)]
		places = append(places, points[i].Position)
	}
	for _, image := range m.Images {
		centres = append(centres, image.Center())
	}
	middle, radius := bounds(places, centres)
	toPage := func(p mat3.Vector) mat3.Vector { return p.Add(middle.Scale(-1)).Scale(1 / radius) }

	data := &modelData{Unit: radius, Reach: cloudReach, Total: len(m.Points), Points: []byte{}, Cameras: []byte{}}
	for _, p := range points {
		place := toPage(p.Position)
		if !(place.Norm() < cloudReach) {
			continue
		}
		for _, v := range place {
			data.Points = binary.LittleEndian.AppendUint16(data.Points, uint16(int16(math.Round(v*math.MaxInt16/cloudReach))))
		}
		data.Points = binary.LittleEndian.AppendUint16(data.Points, uint16(p.Color[0]>>3)<<11|uint16(p.Color[1]>>2)<<5|uint16(p.Color[2]>>3))
	}
	size := m.CameraSize()
	for i, photo := range photos {
		image := m.Image(photo.ID)
		if image == nil {
			continue
		}
		var seen, errors float64
		for _, k := range image.Keypoints {
			if k.Point != sparse.NoPoint {
				seen, errors = seen+1, errors+m.Point(k.Point).Error
			}
		}
		record := []float64{float64(i), seen, errors / max(1, seen)}
		for _, vertex := range m.Frustum(*image, size) {
			place := toPage(vertex)
			record = append(record, place[:]...)
		}
		for _, v := range record {
			data.Cameras = binary.LittleEndian.AppendUint32(data.Cameras, math.Float32bits(float32(v)))
		}
	}
	return data
}

// bounds returns the middle and the half diagonal of a box that holds, on each
// axis, all but the outermost 3% of either set on either side.
func bounds(sets ...[]mat3.Vector) (middle mat3.Vector, radius float64) {
	var half mat3.Vector
	for axis := range middle {
		low, high := math.Inf(1), math.Inf(-1)
		for _, set := range sets {
			values := make([]float64, len(set))
			for i, p := range set {
				values[i] = p[axis]
			}
			if slices.Sort(values); len(values) > 0 {
				trim := 3 * len(values) / 100
				low, high = min(low, values[trim]), max(high, values[len(values)-1-trim])
			}
		}
		if low <= high {
			middle[axis], half[axis] = (low+high)/2, (high-low)/2
		}
	}
	return middle, cmp.Or(half.Norm(), 1)
}
