// Package align stands a model upright, with z up. If its photos have GPS
// positions, it also brings it to metres east, north and up of one of them.
package align

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// File records a model's [Alignment], in the model's folder.
const File = "alignment.json"

const formatVersion = 1

// The coordinate systems of an [Alignment].
const (
	Upright = "upright"
	ENU     = "enu"
)

// Tags are what is known of a photo besides its pose. The zero value is an
// upright photo without a position.
type Tags struct {
	// Orientation is the EXIF value.
	Orientation int
	GPS         *colmap.GPS
	// NoAltitude is set if GPS has only latitude and longitude.
	NoAltitude bool
}

// ReadTags reads those of a database's photos, by name. A photo that cannot be
// read, or has no position, keeps the database's.
func ReadTags(folder string, images []colmap.Image) map[string]Tags {
	tags := make(map[string]Tags, len(images))
	for _, image := range images {
		t := Tags{GPS: image.GPS}
		if info, err := photo.ReadInfo(filepath.Join(folder, filepath.FromSlash(image.Name))); err == nil {
			t.Orientation = info.Orientation
			if info.GPS != nil {
				t.GPS, t.NoAltitude = (*colmap.GPS)(info.GPS), info.NoAltitude
			}
		}
		tags[image.Name] = t
	}
	return tags
}

// Alignment says which coordinates a model is in.
type Alignment struct {
	Version int `json:"version"`
	// System is [Upright] or [ENU].
	System string `json:"system"`
	// Note says why GPS positions were not used, if there were any.
	Note string `json:"note,omitempty"`

	// The rest is for [ENU] alone.
	Origin *Origin `json:"origin,omitempty"`
	// RMS is over the residuals that are not outliers, in metres.
	RMS       float64    `json:"rms,omitempty"`
	Residuals []Residual `json:"residuals,omitempty"`
}

// Origin is the WGS 84 position of the point (0, 0, 0).
type Origin struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	// Altitude has the datum of the photos' altitudes, and is nil if they have none.
	Altitude *float64 `json:"altitude"`
}

// Residual is a camera's position less that of its GPS, in metres.
type Residual struct {
	Name   string      `json:"name"`
	Offset mat3.Vector `json:"offset"`
	// Outlier marks a position that the fit left out.
	Outlier bool `json:"outlier,omitempty"`
}

// Model moves a model into its coordinates.
func Model(m *sparse.Model, tags map[string]Tags) Alignment {
	if len(m.Images) == 0 {
		return Alignment{Version: formatVersion, System: Upright}
	}
	standUp(m, tags)
	a := georeference(m, tags)
	a.Version = formatVersion
	return a
}

// Lines explain the alignment to the user.
func (a Alignment) Lines() []string {
	if a.System != ENU {
		lines := []string{"It stands upright, with z up, at an arbitrary scale."}
		if a.Note != "" {
			lines = append(lines, a.Note)
		}
		return lines
	}
	origin := fmt.Sprintf("%.7f°, %.7f°", a.Origin.Latitude, a.Origin.Longitude)
	if a.Origin.Altitude != nil {
		origin += fmt.Sprintf(", %.1f m", *a.Origin.Altitude)
	}
	var worst Residual
	var outliers []string
	for _, r := range a.Residuals {
		if r.Outlier {
			outliers = append(outliers, r.Name)
		} else if r.Offset.Norm() >= worst.Offset.Norm() {
			worst = r
		}
	}
	lines := []string{
		fmt.Sprintf("It is in metres east, north and up of %s.", origin),
		fmt.Sprintf("GPS residuals of %d photos: %.2f m RMS, at most %.2f m (%s).",
			len(a.Residuals)-len(outliers), a.RMS, worst.Offset.Norm(), worst.Name),
	}
	if len(outliers) > 0 {
		lines = append(lines, fmt.Sprintf("Left out of that fit, far from their GPS: %d, such as %s. Either the GPS or the model is wrong there; %s lists them.",
			len(outliers), outliers[0], File))
	}
	return lines
}

// Write records the alignment in a model's folder.
func (a Alignment) Write(dir string) error {
	text, err := json.MarshalIndent(a, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(dir, File), append(text, '\n'))
}

// Read returns what [Alignment.Write] recorded.
func Read(dir string) (Alignment, error) {
	var a Alignment
	path := filepath.Join(dir, File)
	text, err := os.ReadFile(path)
	if err != nil {
		return a, err
	}
	if json.Unmarshal(text, &a) != nil || a.Version != formatVersion || a.System == ENU && a.Origin == nil {
		return Alignment{}, fmt.Errorf("%s is damaged, or of a later tiepoint; map again", path)
	}
	return a, nil
}

// UprightFromStored rotates a camera's axes so that y points down in its photo
// as the EXIF orientation shows it. It never mirrors.
func UprightFromStored(orientation int) mat3.Matrix {
	down, forward := mat3.Vector{0, 1, 0}, mat3.Vector{0, 0, 1}
	switch orientation {
	case 3, 4:
		down = mat3.Vector{0, -1, 0}
	case 5, 6:
		down = mat3.Vector{1, 0, 0}
	case 7, 8:
		down = mat3.Vector{-1, 0, 0}
	}
	return mat3.FromRows(down.Cross(forward), down, forward)
}

// median returns the median on each axis of one or more points.
func median(points []mat3.Vector) (m mat3.Vector) {
	values := make([]float64, len(points))
	for axis := range m {
		for i, p := range points {
			values[i] = p[axis]
		}
		slices.Sort(values)
		m[axis] = values[len(values)/2]
	}
	return m
}

// scatter returns the mean of points, and their covariance.
func scatter(points []mat3.Vector) (mean mat3.Vector, covariance mat3.Matrix) {
	for _, p := range points {
		mean = mean.Add(p.Scale(1 / float64(len(points))))
	}
	for _, p := range points {
		d := minus(p, mean)
		covariance = covariance.Add(d.Outer(d))
	}
	return mean, covariance.Scale(1 / float64(len(points)))
}

func minus(a, b mat3.Vector) mat3.Vector { return a.Add(b.Scale(-1)) }
