package describe

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/match"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// Both sides orient and describe OpenCV's keypoints, with cells of one size.
func TestRootSIFTMatchesAsWellAsOpenCV(t *testing.T) {
	if testing.Short() {
		t.Skip("runs OpenCV")
	}
	var lead float64
	for _, sequence := range []string{"graf", "boat", "leuven"} {
		dir := testenv.Shared(t, "data", "planar", sequence)
		theirs, ours := describeBothWays(t, filepath.Join(dir, "1.jpg"), filepath.Join(dir, "3.jpg"))
		text, err := os.ReadFile(filepath.Join(dir, "H_1_3"))
		var h [9]float64
		if _, scanErr := fmt.Sscan(string(text), &h[0], &h[1], &h[2], &h[3], &h[4], &h[5], &h[6], &h[7], &h[8]); scanErr != nil {
			t.Fatal(err, scanErr)
		}
		want, wantShare := correctMatches(theirs, h)
		got, gotShare := correctMatches(ours, h)
		t.Logf("%s: %.0f correct matches (%.2f of all); OpenCV %.0f (%.2f)", sequence, got, gotShare, want, wantShare)
		if lead += got - want; !(got > 0.9*want && gotShare > 0.95*wantShare && want > 100) {
			t.Fail()
		}
	}
	if lead < 0 {
		t.Errorf("%.0f fewer correct matches in all", -lead)
	}
}

func describeBothWays(t *testing.T, paths ...string) (theirs, ours []*feature.Set) {
	output, err := exec.Command(testenv.Python(t, "cv2"), append([]string{"testdata/opencv_sift.py"}, paths...)...).Output()
	var found []struct{ Keypoints, Roots [][]float32 }
	if err != nil || json.Unmarshal(output, &found) != nil {
		t.Fatalf("OpenCV printed %.100q; error %v", output, err)
	}
	for i, path := range paths {
		loaded, err := photo.Load(path, photo.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var frames []feature.Frame
		roots := feature.Descriptors{Dim: siftDim, Data: make([]int8, siftDim*len(found[i].Roots))}
		for j, k := range found[i].Keypoints {
			frames = append(frames, square(k[0], k[1], 7.5*k[2]))
			feature.Quantize(roots.Row(j), found[i].Roots[j])
		}
		p := NewPyramid(loaded.Image)
		oriented, _ := Gradient{}.Orient(t.Context(), p, frames)
		theirs = append(theirs, &feature.Set{Frames: frames, Descriptors: roots})
		ours = append(ours, &feature.Set{Frames: frames, Descriptors: feature.Descriptors{Dim: siftDim, Data: rootSIFT(t, p, oriented...)}})
	}
	return theirs, ours
}

func correctMatches(sets []*feature.Set, h [9]float64) (count, share float64) {
	matches := match.FGINN().Match(sets[0], sets[1])
	for _, m := range matches {
		a, b := sets[0].Frames[m.A], sets[1].Frames[m.B]
		row := func(i int) float64 { return h[3*i]*float64(a.X) + h[3*i+1]*float64(a.Y) + h[3*i+2] }
		if math.Hypot(row(0)/row(2)-float64(b.X), row(1)/row(2)-float64(b.Y)) < 4 {
			count++
		}
	}
	return count, count / float64(len(matches))
}
