package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func writePNG(t *testing.T, path string, width, height int, grey func(x, y int) uint8) {
	t.Helper()
	picture := image.NewGray(image.Rect(0, 0, width, height))
	for i := range picture.Pix {
		picture.Pix[i] = grey(i%width, i/width)
	}
	var encoded bytes.Buffer
	require(t, errors.Join(png.Encode(&encoded, picture), os.WriteFile(path, encoded.Bytes(), 0o644)))
}

func TestBadPhotosAreListedAndStopNothing(t *testing.T) {
	scene := smallScene(2)
	job := newJob(t, scene)
	good := must(os.ReadFile(filepath.Join(job.Images, scene.Cameras[0].Name)))
	huge := bytes.Clone(good)
	copy(huge[bytes.Index(huge, []byte{0xff, 0xc0})+5:], []byte{0xea, 0x60, 0xea, 0x60})
	for name, content := range map[string][]byte{"cut.jpg": good[:len(good)/2], "empty.jpg": nil, "huge.jpg": huge, "text.jpg": []byte("hello")} {
		require(t, os.WriteFile(filepath.Join(job.Images, name), content, 0o644))
	}
	flat := func(int, int) uint8 { return 128 }
	writePNG(t, filepath.Join(job.Images, "dot.png"), 1, 1, flat)
	writePNG(t, filepath.Join(job.Images, "flat.png"), 200, 100, flat)
	require(t, os.Symlink("nowhere", filepath.Join(job.Images, "link.jpg")))

	for range 2 {
		mustRun(t, job)
		var written Summary
		require(t, json.Unmarshal(must(os.ReadFile(filepath.Join(job.Out, SummaryFile))), &written))
		var names []string
		for _, file := range written.Images.Skipped {
			names = append(names, file.Name)
			if want := map[string]string{"flat.png": "no keypoints", "huge.jpg": "60000"}[file.Name]; file.Reason == "" || !strings.Contains(file.Reason, want) {
				t.Errorf("%s: reason %q", file.Name, file.Reason)
			}
		}
		want := []string{"cut.jpg", "dot.png", "empty.jpg", "flat.png", "huge.jpg", "link.jpg", "text.jpg"}
		if !slices.Equal(names, want) || written.Images.Extracted+written.Images.Reused != 2 || written.Pairs.Verified != 1 {
			t.Fatalf("got %+v", written)
		}
	}

	for _, camera := range scene.Cameras {
		require(t, os.Remove(filepath.Join(job.Images, camera.Name)))
	}
	expectFailure(t, job, "no usable photo")
	if len(dbtest.Read(t, databaseOf(job)).Images) != 2 {
		t.Error("the earlier database was lost")
	}
}

// storedPosition gives where a file with an EXIF orientation keeps an upright pixel.
func storedPosition(orientation, width, height int, x, y float64) (float64, float64) {
	right, bottom := float64(width-1), float64(height-1)
	at := [][2]float64{
		{x, y}, {right - x, y}, {right - x, bottom - y}, {x, bottom - y},
		{y, x}, {y, right - x}, {bottom - y, right - x}, {bottom - y, x},
	}[orientation-1]
	return at[0], at[1]
}

func writeOriented(t *testing.T, path string, upright *feature.Image, orientation int) {
	t.Helper()
	bounds := image.Rect(0, 0, upright.Width, upright.Height)
	if orientation > 4 {
		bounds = image.Rect(0, 0, upright.Height, upright.Width)
	}
	stored := image.NewRGBA(bounds)
	for i := range upright.Width * upright.Height {
		x, y := storedPosition(orientation, upright.Width, upright.Height, float64(i%upright.Width), float64(i/upright.Width))
		stored.SetRGBA(int(x), int(y), color.RGBA{upright.Pix[3*i], upright.Pix[3*i+1], upright.Pix[3*i+2], 255})
	}
	var encoded bytes.Buffer
	require(t, jpeg.Encode(&encoded, stored, &jpeg.Options{Quality: 95}))
	exif := "\xff\xd8\xff\xe1\x00\x22Exif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00%c\x00\x00\x00\x00\x00\x00"
	require(t, os.WriteFile(path, append(fmt.Appendf(nil, exif, orientation), encoded.Bytes()[2:]...), 0o644))
}

func TestEveryOrientationEndsInStoredPixels(t *testing.T) {
	const width, height = 420, 310
	scene := synth.Orbit(1, 2, width, height)
	upright := scene.Render(0)
	job := Job{Images: t.TempDir(), Out: t.TempDir(), NoReport: true}
	writeOriented(t, filepath.Join(job.Images, "0.jpg"), upright, 1)
	writeOriented(t, filepath.Join(job.Images, "9.jpg"), scene.Render(1), 1)
	var list string
	for orientation := 1; orientation <= 8; orientation++ {
		writeOriented(t, filepath.Join(job.Images, fmt.Sprint(orientation, ".jpg")), upright, orientation)
		list += fmt.Sprintf("0.jpg %d.jpg\n9.jpg %[1]d.jpg\n", orientation)
	}
	listPath := filepath.Join(t.TempDir(), "pairs.txt")
	require(t, os.WriteFile(listPath, []byte(list), 0o644))
	job.Config = quickConfig(t, "detect.max_size=300", "pairs.method=file", "pairs.file="+listPath)
	mustRun(t, job)

	db := dbtest.Read(t, databaseOf(job))
	if len(db.Pairs) != 16 {
		t.Fatalf("%d pairs", len(db.Pairs))
	}
	for _, pair := range db.Pairs {
		var errs []float64
		for _, p := range db.Points(pair) {
			if pair.A == 1 {
				x, y := storedPosition(pair.B-1, width, height, p[0], p[1])
				errs = append(errs, math.Hypot(x-p[2], y-p[3]))
				continue
			}
			f := pair.F
			a, b, c := f[0]*p[0]+f[1]*p[1]+f[2], f[3]*p[0]+f[4]*p[1]+f[5], f[6]*p[0]+f[7]*p[1]+f[8]
			errs = append(errs, math.Abs(a*p[2]+b*p[3]+c)/math.Hypot(a, b))
		}
		if slices.Sort(errs); len(errs) < 50 || errs[len(errs)/2] > 0.5 {
			t.Errorf("images %d and %d: errors %.2f", pair.A, pair.B, errs)
		}
	}
}

func TestMasksMoveTheBudgetAndCountAsContent(t *testing.T) {
	scene := smallScene(2)
	masks := t.TempDir()
	job := newJob(t, scene, "detect.max_keypoints=100", "masks="+masks)
	job.Out = filepath.Join(job.Images, "out")
	mask := filepath.Join(masks, scene.Cameras[0].Name+".png")
	for i, edge := range []int{160, 100} {
		writePNG(t, mask, 320, 240, func(x, _ int) uint8 { return uint8(255 * min(1, x/edge)) })
		expectWork(t, "masked", job, 2-i, 1)
		db := dbtest.Read(t, databaseOf(job))
		masked := func(f feature.Frame) bool { return f.X < float32(edge)-0.5 }
		if len(db.Keypoints[0]) != 100 || slices.ContainsFunc(db.Keypoints[0], masked) || !slices.ContainsFunc(db.Keypoints[1], masked) {
			t.Errorf("mask up to %d: %v", edge, db.Keypoints[0])
		}
	}
}

func TestSinglePhotosAgreeWithARun(t *testing.T) {
	scene := smallScene(2)
	job := newJob(t, scene, "detect.max_size=256", "tracks=none")
	mustRun(t, job)
	db := dbtest.Read(t, databaseOf(job))
	a, b := filepath.Join(job.Images, scene.Cameras[0].Name), filepath.Join(job.Images, scene.Cameras[1].Name)

	keypoints := must(DetectPhoto(context.Background(), job.Config, a))
	if !slices.EqualFunc(keypoints, db.Keypoints[0], func(k feature.Keypoint, f feature.Frame) bool {
		return math.Abs(float64(k.X-f.X))+math.Abs(float64(k.Y-f.Y))+math.Abs(float64(k.Radius-f.A[0])) < 1e-3
	}) {
		t.Error("the keypoints differ")
	}
	pair := must(MatchPhotos(context.Background(), job, a, b))
	if len(pair.Matches) != len(db.Pairs[0].Inliers) || epipolarError(scene, 0, 1, pair.F) > 1 {
		t.Errorf("%d matches against %d, off by %.2f px", len(pair.Matches), len(db.Pairs[0].Inliers), epipolarError(scene, 0, 1, pair.F))
	}
}
