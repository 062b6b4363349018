package models_test

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/models"
)

// window shows part of an endless pattern of grey squares.
func window(left, top, width, height int) *feature.Image {
	image := feature.NewImage(width, height, 1)
	for i := range image.Pix {
		image.Pix[i] = uint8(rand.NewPCG(uint64(left+i%width)/7, uint64(top+i/width)/7).Uint64())
	}
	return image
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

func TestModelsExportedByPyTorch(t *testing.T) {
	modeltest.Runtime(t)
	folder, ctx := modeltest.Exported(t), t.Context()
	options := models.NewExtractorOptions()
	options.MaxKeypoints = 200
	extract := func(t *testing.T, file string, image *feature.Image) *feature.Set {
		t.Helper()
		extractor, err := models.OpenExtractorFile(ctx, filepath.Join(folder, file), options, models.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer extractor.Close()
		set, err := extractor.Extract(ctx, image)
		if err != nil {
			t.Fatal(err)
		}
		return set
	}

	t.Run("conventions of the extractor", func(t *testing.T) {
		image := feature.NewImage(50, 20, 3)
		image.Pix[0], image.Pix[len(image.Pix)-1] = 255, 255
		set := extract(t, "colours.onnx", image)
		// The best point lies in the padding, which makes the picture 64x32.
		if f := set.Frames; len(f) != 2 || f[0].X != 31.5 || f[0].Y != 7.75 || f[1].X != 0 || f[1].Y != 0 {
			t.Errorf("the frames are %v", f)
		}
		if blueThenRed := []int8{0, 0, 90, 90, 0, 0}; !slices.Equal(set.Descriptors.Data, blueThenRed) {
			t.Errorf("the descriptors are %v", set.Descriptors.Data)
		}
		image.Mask = slices.Repeat([]uint8{255}, 50*20)
		if image.Mask[0] = 0; len(extract(t, "colours.onnx", image).Frames) != 1 {
			t.Error("a masked keypoint was kept")
		}
	})

	for _, file := range []string{"matcher.onnx", "sift-matcher.onnx"} {
		t.Run(file, func(t *testing.T) {
			a, b := extract(t, "extractor.onnx", window(0, 0, 210, 150)), extract(t, "extractor.onnx", window(12, 5, 190, 161))
			matcher, err := models.OpenMatcherFile(ctx, filepath.Join(folder, file), 0.98, models.Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer matcher.Close()
			matches, err := matcher.MatchContext(ctx, a, b)
			right := 0
			for _, m := range matches {
				if p, q := a.Frames[m.A], b.Frames[m.B]; math.Hypot(float64(p.X-q.X-12), float64(p.Y-q.Y-5)) < 0.01 {
					right++
				}
			}
			if err != nil || right < 80 || right < len(matches)*9/10 {
				t.Errorf("%d of %d matches are right, with the error %v", right, len(matches), err)
			}
			b.Descriptors = feature.Descriptors{Dim: 4, Data: make([]int8, 4*len(b.Frames))}
			_, err = matcher.MatchContext(ctx, a, b)
			wantError(t, err, file, "of 81 values", "have 4")
		})
	}

	t.Run("other signatures", func(t *testing.T) {
		_, err := models.OpenMatcherFile(ctx, filepath.Join(folder, "renamed.onnx"), 0, models.Options{})
		wantError(t, err, "renamed.onnx", "expected inputs:  kpts0 float [1 N 2]", "found inputs:     points0 float [1 ? 2]")
		_, err = models.OpenExtractorFile(ctx, filepath.Join(folder, "matcher.onnx"), options, models.Options{})
		wantError(t, err, "no extractor", "image float [1 3 H W]", "found outputs:    matches0 int64")
	})
}
