package colmap

import (
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
)

// Image is one photo.
type Image struct {
	ID int
	// Name is the path below the folder of photos, with "/" between its parts.
	Name     string
	CameraID int
	// GPS is nil if the position is unknown.
	GPS *GPS
	// Keypoints is their number. The Reader sets it and the Writer ignores it.
	Keypoints int
}

// GPS is a WGS 84 position: signed degrees, and metres above sea level.
type GPS struct {
	Latitude, Longitude, Altitude float64
}

// Config is COLMAP's label for the geometry of a pair.
type Config int

// The labels, with COLMAP's numbers.
const (
	Undefined Config = iota
	Degenerate
	Calibrated
	Uncalibrated
	Planar
	Panoramic
	PlanarOrPanoramic
	Watermark
	Multiple
	CalibratedRig
)

var configNames = []string{
	"undefined", "degenerate", "calibrated", "uncalibrated", "planar", "panoramic",
	"planar_or_panoramic", "watermark", "multiple", "calibrated_rig",
}

func (c Config) String() string {
	if c < 0 || int(c) >= len(configNames) {
		return fmt.Sprintf("config_%d", int(c))
	}
	return configNames[c]
}

// Pair is the outcome of matching two images. One without inliers has failed.
type Pair struct {
	// A and B are image IDs, in either order.
	A, B int
	// Matches and Inliers index the keypoints of A and B. Scores are not stored.
	Matches, Inliers []feature.Match
	Config           Config
	// F, E and H are row-major, and zero if unknown. With a in image A and b in
	// image B, bᵀFa = 0 and b ~ Ha in pixels; E is F for calibrated points.
	F, E, H [9]float64
	// Unverified makes [Writer.AddPair] store the matches of a pair without
	// inliers as yet to be verified, which COLMAP then does, and not as failed.
	Unverified bool
}

// PairSummary is a [Pair] with counts in place of its contents.
type PairSummary struct {
	// A and B are image IDs, and A < B.
	A, B             int
	Matches, Inliers int
	Config           Config
}

// pairBase joins two image IDs into one key, and so bounds them.
const pairBase = 2147483647

func pairID(a, b int) int64 { return pairBase*int64(min(a, b)) + int64(max(a, b)) }

// reversed returns the same pair as seen from B.
func (p Pair) reversed() Pair {
	return Pair{
		A: p.B, B: p.A, Config: p.Config, Unverified: p.Unverified,
		Matches: swapped(p.Matches), Inliers: swapped(p.Inliers),
		F: mat3.Matrix(p.F).T(), E: mat3.Matrix(p.E).T(), H: mat3.Matrix(p.H).Inverse(),
	}
}

// shifted returns the pair for coordinates that are larger by offset.
func (p Pair) shifted(offset float64) Pair {
	forward := mat3.Matrix{1, 0, offset, 0, 1, offset, 0, 0, 1}
	back := mat3.Matrix{1, 0, -offset, 0, 1, -offset, 0, 0, 1}
	p.F = back.T().Mul(p.F).Mul(back)
	p.H = forward.Mul(p.H).Mul(back)
	return p
}

func swapped(matches []feature.Match) []feature.Match {
	var out []feature.Match
	for _, m := range matches {
		out = append(out, feature.Match{A: m.B, B: m.A, Score: m.Score})
	}
	return out
}
