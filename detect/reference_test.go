package detect

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"image"
	_ "image/jpeg"
	_ "image/png"
	"math"
	"os"
	"os/exec"
	"slices"
	"sort"
	"strconv"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func loadShared(tb testing.TB, elem ...string) *feature.Image {
	tb.Helper()
	file, err := os.Open(testenv.Shared(tb, elem...))
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	decoded, _, err := image.Decode(file)
	if err != nil {
		tb.Fatal(err)
	}
	img := feature.NewImage(decoded.Bounds().Dx(), decoded.Bounds().Dy(), 3)
	for i := range img.Width * img.Height {
		r, g, b, _ := decoded.At(i%img.Width, i/img.Width).RGBA()
		copy(img.Pix[3*i:], []uint8{uint8(r >> 8), uint8(g >> 8), uint8(b >> 8)})
	}
	return img
}

// parseKeypoints reads rows of x, y, scale, response and, if present, the ellipse.
func parseKeypoints(t *testing.T, text []byte) []feature.Keypoint {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	keypoints := make([]feature.Keypoint, len(rows)-1)
	for i, row := range rows[1:] {
		k := &keypoints[i]
		fields := []*float32{&k.X, &k.Y, &k.Scale, &k.Response, &k.Ellipse[0], &k.Ellipse[1], &k.Ellipse[2]}
		for j, field := range fields[:min(len(fields), len(row))] {
			value, err := strconv.ParseFloat(row[j], 32)
			if err != nil {
				t.Fatal(err)
			}
			*field = float32(value)
		}
	}
	return keypoints
}

func mustDetect(tb testing.TB, d Detector, img *feature.Image) []feature.Keypoint {
	tb.Helper()
	keypoints, err := d.Detect(tb.Context(), img)
	if err != nil {
		tb.Fatal(err)
	}
	return keypoints
}

func near(a, b, tolerance float32) bool { return math.Abs(float64(a-b)) <= float64(tolerance) }

// agreement returns the share of want that has a keypoint of its scale within
// 0.1 px in got, and the share that has one with its response and ellipse too.
func agreement(got, want []feature.Keypoint) (placed, alike float64) {
	got = slices.SortedFunc(slices.Values(got), func(a, b feature.Keypoint) int { return cmp.Compare(a.X, b.X) })
	for _, w := range want {
		var isPlaced, isAlike float64
		first := sort.Search(len(got), func(i int) bool { return got[i].X >= w.X-0.1 })
		for _, g := range got[first:] {
			if g.X > w.X+0.1 {
				break
			}
			if math.Hypot(float64(g.X-w.X), float64(g.Y-w.Y)) > 0.1 || !near(g.Scale, w.Scale, 0.02*w.Scale) {
				continue
			}
			isPlaced = 1
			size := 1e-3 * (w.Ellipse[0] + w.Ellipse[2])
			if near(g.Response, w.Response, 1e-3*w.Response) && near(g.Ellipse[0], w.Ellipse[0], size) &&
				near(g.Ellipse[1], w.Ellipse[1], size) && near(g.Ellipse[2], w.Ellipse[2], size) {
				isAlike = 1
			}
		}
		placed, alike = placed+isPlaced, alike+isAlike
	}
	return placed / float64(len(want)), alike / float64(len(want))
}

func TestHarrisMatchesReference(t *testing.T) {
	small := HarrisZPlus()
	small.MaxKeypoints = 2048
	for _, name := range []string{"graf1", "sacre_a", "sacre_b"} {
		img := loadShared(t, "reference", "harrisz", name+".png")
		for _, c := range []struct {
			name     string
			detector Harris
		}{{"harrisz", HarrisZ()}, {"harriszplus_8000", HarrisZPlus()}, {"harriszplus_2048", small}} {
			t.Run(name+"_"+c.name, func(t *testing.T) {
				text, err := os.ReadFile(testenv.Shared(t, "reference", "harrisz", name+"_"+c.name+".csv"))
				if err != nil {
					t.Fatal(err)
				}
				want := parseKeypoints(t, text)
				testenv.EachPath(t, func(t *testing.T) {
					got := mustDetect(t, c.detector, img)
					placed, alike := agreement(got, want)
					t.Logf("%d keypoints for %d: %.2f%% in place, %.2f%% alike", len(got), len(want), 100*placed, 100*alike)
					if placed < 0.98 || alike < 0.97 || len(got) > len(want)*101/100 {
						t.Error("too far from the reference")
					}
				})
			})
		}
	}
}

// OpenCV halves the coordinates of the doubled image without the quarter pixel,
// and gives a blob once for each of its orientations.
const openCVBlobs = `
import sys, cv2, numpy
width, height, contrast = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
cv2.setNumThreads(1)
grey = numpy.frombuffer(sys.stdin.buffer.read(), numpy.uint8).reshape(height, width)
print("x,y,scale,response")
for x, y, size, response in {(*k.pt, k.size, k.response) for k in cv2.SIFT_create(0, 3, contrast).detect(grey)}:
    print(x - 0.25, y - 0.25, size / 2, response, sep=",")
`

func TestDoGMatchesOpenCV(t *testing.T) {
	python := testenv.Python(t, "cv2")
	img := greenOf(loadShared(t, "reference", "harrisz", "sacre_a.png"))
	for _, contrast := range []float64{0, 0.04} {
		command := exec.CommandContext(t.Context(), python, "-c", openCVBlobs, fmt.Sprint(img.Width), fmt.Sprint(img.Height), fmt.Sprint(contrast))
		command.Stdin, command.Stderr = bytes.NewReader(img.Pix), t.Output()
		text, err := command.Output()
		if err != nil {
			t.Fatal(err)
		}
		want := parseKeypoints(t, text)
		detector := NewDoG()
		detector.MaxKeypoints, detector.ContrastThreshold = 0, contrast
		testenv.EachPath(t, func(t *testing.T) {
			got := mustDetect(t, detector, img)
			for i := range got {
				got[i].Ellipse = [3]float32{}
			}
			placed, alike := agreement(got, want)
			t.Logf("%d keypoints for %d: %.2f%% in place, %.2f%% alike", len(got), len(want), 100*placed, 100*alike)
			if placed < 0.98 || alike < 0.97 || len(got) > len(want)*101/100 {
				t.Error("too far from OpenCV")
			}
		})
	}
}

func greenOf(img *feature.Image) *feature.Image {
	grey := feature.NewImage(img.Width, img.Height, 1)
	for i := range grey.Pix {
		grey.Pix[i] = img.Pix[3*i+1]
	}
	return grey
}

func BenchmarkDetect(b *testing.B) {
	img := loadShared(b, "data", "scenes", "fountain-P11", "images", "0005.jpg")
	undoubled := HarrisZPlus()
	undoubled.Doubling = false
	for _, c := range []struct {
		name     string
		detector Detector
	}{{"harrisz+", HarrisZPlus()}, {"undoubled", undoubled}, {"harrisz", HarrisZ()}, {"dog", NewDoG()}} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			mustDetect(b, c.detector, img)
			for b.Loop() {
				mustDetect(b, c.detector, img)
			}
		})
	}
}
