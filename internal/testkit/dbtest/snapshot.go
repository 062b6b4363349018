package dbtest

import (
	"reflect"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Snapshot is all that a written database holds. Image IDs count from 1.
type Snapshot struct {
	Cameras   []colmap.Camera
	Images    []colmap.Image
	Keypoints [][]feature.Frame
	Pairs     []colmap.Pair
}

// Read loads a database.
func Read(tb testing.TB, path string) *Snapshot {
	tb.Helper()
	db, err := colmap.Open(path)
	Must(tb, err)
	defer db.Close()
	var c Snapshot
	c.Cameras, err = db.Cameras()
	Must(tb, err)
	c.Images, err = db.Images()
	Must(tb, err)
	for _, image := range c.Images {
		keypoints, err := db.Keypoints(image.ID)
		Must(tb, err)
		c.Keypoints = append(c.Keypoints, keypoints)
	}
	for summary, err := range db.Pairs() {
		Must(tb, err)
		pair, err := db.Pair(summary.A, summary.B)
		Must(tb, err)
		c.Pairs = append(c.Pairs, pair)
	}
	return &c
}

// Points returns x1, y1, x2, y2 of each inlier of a pair.
func (c *Snapshot) Points(pair colmap.Pair) [][4]float64 {
	points := make([][4]float64, len(pair.Inliers))
	for i, m := range pair.Inliers {
		a, b := c.Keypoints[pair.A-1][m.A], c.Keypoints[pair.B-1][m.B]
		points[i] = [4]float64{float64(a.X), float64(a.Y), float64(b.X), float64(b.Y)}
	}
	return points
}

// RequireSame fails unless two databases hold the same, and that is not nothing.
func RequireSame(tb testing.TB, gotPath, wantPath string) {
	tb.Helper()
	got, want := Read(tb, gotPath), Read(tb, wantPath)
	switch {
	case len(want.Pairs) == 0:
		tb.Fatalf("%s has no matches to compare", wantPath)
	case !reflect.DeepEqual(got.Cameras, want.Cameras), !reflect.DeepEqual(got.Images, want.Images):
		tb.Fatalf("got %v with %v, want %v with %v", got.Images, got.Cameras, want.Images, want.Cameras)
	case !reflect.DeepEqual(got.Keypoints, want.Keypoints):
		tb.Fatalf("the keypoints of %s and %s differ", gotPath, wantPath)
	case !reflect.DeepEqual(got.Pairs, want.Pairs):
		tb.Fatalf("the pairs of %s (%d) and %s (%d) differ", gotPath, len(got.Pairs), wantPath, len(want.Pairs))
	}
}
