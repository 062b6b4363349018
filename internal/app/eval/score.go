package eval

import (
	"cmp"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
)

const (
	// minInliers is the fewest with which COLMAP's mapper uses a pair.
	minInliers = 15
	// FailedDegrees is the error of a pair that has no pose.
	FailedDegrees = 180.0
	// A verified pair whose pose is further off than wrongDegrees misleads a mapper.
	wrongDegrees = 20
)

// Measure names a figure. The names are the keys of the JSON output.
type Measure string

// The measures. docs/reference/eval.md defines them.
const (
	StereoMAA     Measure = "stereo_maa"
	MultiviewMAA  Measure = "multiview_maa"
	Registered    Measure = "registered"
	WrongPairs    Measure = "wrong_pairs"
	Repeatability Measure = "repeatability"
	MatchingScore Measure = "matching_score"
	CornerError   Measure = "corner_error"
	Solved        Measure = "solved"
	Keypoints     Measure = "keypoints"
	Tentative     Measure = "tentative"
	Inliers       Measure = "inliers"
	Seconds       Measure = "seconds"
)

// Score holds the figures of one database.
type Score struct {
	Measures map[Measure]float64 `json:"measures"`
	Pairs    []PairScore         `json:"pairs,omitempty"`
}

// PairScore is the outcome of a scored pair.
type PairScore struct {
	A       string `json:"a"`
	B       string `json:"b"`
	Inliers int    `json:"inliers"`
	// Error is the pose error in degrees, or the corner error in pixels.
	Error float64 `json:"error"`
}

// A storedPhoto is what a database has of a photo. It is zero for an absent one.
type storedPhoto struct {
	id, width, height int
	keypoints         []feature.Frame
}

type storedPair struct {
	colmap.Pair
	a, b storedPhoto
}

// Score measures any COLMAP database of the scene's photos.
func (s *Scene) Score(database string) (Score, error) {
	db, err := colmap.Open(database)
	if err != nil {
		return Score{}, err
	}
	defer db.Close()
	photos, err := readPhotos(db)
	if err != nil {
		return Score{}, err
	}
	score := Score{Measures: map[Measure]float64{}}
	m := score.Measures
	for _, p := range photos {
		m[Keypoints] += float64(len(p.keypoints)) / float64(len(photos))
	}
	share := 1 / float64(len(s.pairs))
	for _, names := range s.pairs {
		p := storedPair{a: photos[names[0]], b: photos[names[1]]}
		if p.a.keypoints != nil && p.b.keypoints != nil {
			if p.Pair, err = db.Pair(p.a.id, p.b.id); err != nil {
				return Score{}, err
			}
		}
		if len(p.Inliers) < minInliers {
			p.Pair = colmap.Pair{Matches: p.Matches}
		}
		m[Tentative] += share * float64(len(p.Matches))
		m[Inliers] += share * float64(len(p.Inliers))
		result := PairScore{A: names[0], B: names[1], Inliers: len(p.Inliers)}
		switch s.Kind {
		case Cameras:
			result.Error = poseError(p, s.views[names[0]], s.views[names[1]])
			m[StereoMAA] += share * Accuracy(result.Error)
		case Homographies:
			repeatability, matchingScore := overlapScores(p, s.homographies[names])
			result.Error = cornerError(p, s.homographies[names])
			m[Repeatability] += share * repeatability
			m[MatchingScore] += share * matchingScore
			m[Solved] += share * oneIf(result.Error < correctPixels)
		case Unrelated:
			m[WrongPairs] += oneIf(result.Inliers > 0)
		}
		score.Pairs = append(score.Pairs, result)
	}
	switch s.Kind {
	case Homographies:
		m[CornerError] = score.MedianError()
	case Cameras:
		m[WrongPairs], err = s.countWrong(db, photos)
	}
	return score, err
}

// countWrong also looks at the pairs that are not scored, where false ones are likeliest.
func (s *Scene) countWrong(db *colmap.Reader, photos map[string]storedPhoto) (wrong float64, err error) {
	names := map[int]string{}
	for name := range s.views {
		names[photos[name].id] = name
	}
	for summary, err := range db.Pairs() {
		if err != nil {
			return 0, err
		}
		a, b := names[summary.A], names[summary.B]
		p := storedPair{a: photos[a], b: photos[b]}
		if summary.Inliers < minInliers || p.a.keypoints == nil || p.b.keypoints == nil {
			continue
		}
		if p.Pair, err = db.Pair(summary.A, summary.B); err != nil {
			return 0, err
		}
		wrong += oneIf(poseError(p, s.views[a], s.views[b]) > wrongDegrees)
	}
	return wrong, nil
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// MedianError returns the median of the pairs' errors.
func (s Score) MedianError() float64 {
	sorted := slices.SortedFunc(slices.Values(s.Pairs), func(a, b PairScore) int { return cmp.Compare(a.Error, b.Error) })
	return (sorted[(len(sorted)-1)/2].Error + sorted[len(sorted)/2].Error) / 2
}

// Accuracy returns the share of the thresholds 1°, 2°, ... 10° that an error is
// under. Its mean over pairs is the mAA.
func Accuracy(degrees float64) float64 { return max(0, 10-math.Floor(degrees)) / 10 }

func readPhotos(db *colmap.Reader) (map[string]storedPhoto, error) {
	cameras, err := db.Cameras()
	if err != nil {
		return nil, err
	}
	images, err := db.Images()
	if err != nil {
		return nil, err
	}
	photos := map[string]storedPhoto{}
	for _, image := range images {
		p := storedPhoto{id: image.ID}
		if i := slices.IndexFunc(cameras, func(c colmap.Camera) bool { return c.ID == image.CameraID }); i >= 0 {
			p.width, p.height = cameras[i].Width, cameras[i].Height
		}
		if p.keypoints, err = db.Keypoints(image.ID); err != nil {
			return nil, err
		}
		photos[image.Name] = p
	}
	return photos, nil
}

// poseError compares the true pose with the one in the stored F, given the true calibrations.
func poseError(p storedPair, a, b view) float64 {
	if p.F == [9]float64{} {
		return FailedDegrees
	}
	points := make([][4]float64, len(p.Inliers))
	for i, m := range p.Inliers {
		from, to := p.a.keypoints[m.A], p.b.keypoints[m.B]
		points[i] = [4]float64{float64(from.X), float64(from.Y), float64(to.X), float64(to.Y)}
	}
	found, _ := pose.FromFundamental(p.F, a.calibration, b.calibration, points)
	return errorOf(found, a, b)
}

func errorOf(found pose.Pose, a, b view) float64 {
	if degrees := pose.Error(found, pose.Relative(a.pose, b.pose)); !math.IsNaN(degrees) {
		return degrees
	}
	return FailedDegrees
}

// scoreModel returns the multiview mAA of a reconstruction, and the share of
// the scene's photos that it holds.
func (s *Scene) scoreModel(found map[string]view) (maa, registered float64) {
	for _, names := range s.pairs {
		a, hasA := found[names[0]]
		b, hasB := found[names[1]]
		if hasA && hasB {
			maa += Accuracy(errorOf(pose.Relative(a.pose, b.pose), s.views[names[0]], s.views[names[1]]))
		}
	}
	for name := range s.views {
		_, has := found[name]
		registered += oneIf(has)
	}
	return maa / float64(len(s.pairs)), registered / float64(len(s.views))
}
