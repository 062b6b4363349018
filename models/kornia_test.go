package models_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

func openALIKED(t *testing.T, keypoints int) *models.Extractor {
	t.Helper()
	options := models.NewExtractorOptions()
	options.MaxKeypoints = keypoints
	extractor, err := models.OpenALIKED(t.Context(), options, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = extractor.Close() })
	return extractor
}

func openLightGlue(t *testing.T, float bool) *models.Matcher {
	t.Helper()
	options := models.NewLightGlueOptions()
	options.Float32 = float
	matcher, err := models.OpenLightGlue(t.Context(), options, models.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = matcher.Close() })
	return matcher
}

func loadImage(t *testing.T, path string) *feature.Image {
	t.Helper()
	loaded, err := photo.Load(path, photo.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return loaded.Image
}

func TestALIKEDAndLightGlueAgreeWithKornia(t *testing.T) {
	const keypoints = 1024
	folder := modeltest.Learned(t)
	// PNG decodes alike everywhere, and these sizes need padding. The first pair
	// is easy and exits early; the second has its points pruned.
	var paths []string
	for _, name := range []string{"00003.png", "00008.png", "00013.png", "00028.png"} {
		paths = append(paths, testenv.Shared(t, "data", "captures", "office", "images", name))
	}
	want := modeltest.Kornia(t, folder, keypoints, paths...)

	extractor := openALIKED(t, keypoints)
	sets, theirs := make([]*feature.Set, len(paths)), make([][]int, len(paths))
	for i, path := range paths {
		var err error
		if sets[i], err = extractor.Extract(t.Context(), loadImage(t, path)); err != nil {
			t.Fatal(err)
		}
		reference, near := want[i/2].Keypoints[i%2], 0
		for _, f := range sets[i].Frames {
			j := slices.IndexFunc(reference, func(p [2]float32) bool { return math.Hypot(float64(p[0]-f.X), float64(p[1]-f.Y)) < 0.1 })
			if theirs[i] = append(theirs[i], j); j >= 0 {
				near++
			}
		}
		t.Logf("photo %d: %d of %d keypoints are within 0.1 px of kornia's %d", i, near, len(sets[i].Frames), len(reference))
		if near < keypoints*98/100+1 {
			t.Error("that is under 98%")
		}
	}

	agree := func(t *testing.T, matcher *models.Matcher, least float64) {
		same, all := 0, 0
		for i, pair := range want {
			matches, err := matcher.MatchContext(t.Context(), sets[2*i], sets[2*i+1])
			if err != nil {
				t.Fatal(err)
			}
			for _, m := range matches {
				if slices.Contains(pair.Matches, [2]int{theirs[2*i][m.A], theirs[2*i+1][m.B]}) {
					same++
				}
			}
			all += max(len(matches), len(pair.Matches))
		}
		t.Logf("%d of %d matches are the same", same, all)
		if all < 300 || float64(same) < least*float64(all) {
			t.Errorf("want at least %g of 300 or more", least)
		}
	}
	t.Run("float32", func(t *testing.T) { agree(t, openLightGlue(t, true), 0.97) })
	t.Run("integers", func(t *testing.T) {
		testenv.EachPath(t, func(t *testing.T) { agree(t, openLightGlue(t, false), 0.9) })
	})
}
