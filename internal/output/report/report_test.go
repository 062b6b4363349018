package report

import (
	"bytes"
	"errors"
	"fmt"
	"image/jpeg"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/viewgraph"
)

const markupName = "<img src=x onerror=alert(1)>.jpg"

var identity = [6]float64{1, 0, 0, 0, 1, 0}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// database stores photos of 320x240 pixels, with IDs from 1, and their pairs.
func database(t *testing.T, photos []colmap.Image, keypoints func(i int) []feature.Frame, pairs []colmap.Pair) *colmap.Reader {
	t.Helper()
	path := filepath.Join(t.TempDir(), "database.db")
	w := must(colmap.Create(path))
	camera := must(w.AddCamera(colmap.NewCamera(colmap.SimpleRadial, 320, 240, 352)))
	for i, photo := range photos {
		photo.CameraID = camera
		must(w.AddImage(photo, keypoints(i)))
	}
	for _, p := range pairs {
		p.Matches, p.Config = p.Inliers, colmap.Uncalibrated
		must(0, w.AddPair(p))
	}
	must(0, w.Commit())
	db := must(colmap.Open(path))
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// orbit is eight photos of one place, with true matches, and a stray ninth.
func orbit(t *testing.T) (*colmap.Reader, Input) {
	scene := synth.Orbit(1, 8, 320, 240)
	random := rand.New(rand.NewPCG(1, 1))
	keypoints := make([][]feature.Frame, 9)
	add := func(photo int, x, y float64) int32 {
		keypoints[photo] = append(keypoints[photo], feature.Frame{X: float32(x), Y: float32(y), A: [4]float32{9, 0, 0, 9}})
		return int32(len(keypoints[photo]) - 1)
	}
	photos := []colmap.Image{8: {Name: markupName}}
	thumbnails := map[string]Thumbnail{markupName: NewThumbnail(synth.Wall(2, 1, 320, 240).Render(0), identity)}
	var pairs []colmap.Pair
	for a, c := range scene.Cameras {
		photos[a] = colmap.Image{Name: c.Name, GPS: &colmap.GPS{Latitude: 46 + c.Centre.Y/1e4, Longitude: 7 + c.Centre.X/1e4}}
		thumbnails[c.Name] = NewThumbnail(scene.Render(a), identity)
		for b := a + 1; b < min(a+5, 8); b++ {
			p := colmap.Pair{A: a + 1, B: b + 1}
			for range 600 / (b - a) {
				x, y := 319*random.Float64(), 239*random.Float64()
				index := add(a, x, y)
				if xb, yb, ok := scene.Transfer(a, b, x, y); ok {
					p.Inliers = append(p.Inliers, feature.Match{A: index, B: add(b, xb, yb)})
				}
			}
			pairs = append(pairs, p)
		}
	}
	// Twenty matches verify a pair, and are too few to connect the stray photo.
	weak := colmap.Pair{A: 8, B: 9}
	for i := range int32(20) {
		weak.Inliers = append(weak.Inliers, feature.Match{A: i, B: add(8, 319*random.Float64(), 239*random.Float64())})
	}
	pairs = append(pairs, weak)
	return database(t, photos, func(i int) []feature.Frame { return keypoints[i] }, pairs), Input{
		Folder:  "</title><script>alert(2)</script>",
		Skipped: []Skipped{{Name: "</script>" + markupName, Reason: "not a photo"}},
		Seconds: map[string]float64{"wall": 3.1, "detect": 1.2, "match": 2.5, "geometry": 0.4},
		Next:    "colmap mapper --database_path out/database.db --image_path photos --output_path out/sparse",
		Thumbnail: func(name string) (Thumbnail, error) {
			if name == "0007.jpg" {
				return Thumbnail{}, errors.New("lost")
			}
			return thumbnails[name], nil
		},
	}
}

// chain joins each photo to the next reach, the nearer the more strongly.
func chain(t *testing.T, count, reach int) *colmap.Reader {
	var keypoints []feature.Frame
	var matches []feature.Match
	for i := range int32(300) {
		keypoints = append(keypoints, feature.Frame{X: float32(i), Y: float32(i * 37 % 240)})
		matches = append(matches, feature.Match{A: i, B: i})
	}
	photos := make([]colmap.Image, count)
	var pairs []colmap.Pair
	for a := range photos {
		photos[a].Name = fmt.Sprintf("survey/second flight/DJI_%05d.JPG", a)
		photos[a].GPS = &colmap.GPS{Latitude: 46.123456789 + float64(a/50)/7e3, Longitude: 7.123456789 + float64(a%50)/7e3}
		for b := a + 1; b <= min(a+reach, count-1); b++ {
			pairs = append(pairs, colmap.Pair{A: a + 1, B: b + 1, Inliers: matches[:15+200/(b-a)]})
		}
	}
	return database(t, photos, func(int) []feature.Frame { return keypoints }, pairs)
}

func TestThumbnailPlacesStoredPixels(t *testing.T) {
	img := feature.NewImage(1280, 960, 1)
	for _, i := range []int{0, 1, 1280, 1281} {
		img.Pix[200*1280+1000+i] = 255
	}
	// The stored photo is twice as large, and on its side.
	thumbnail := NewThumbnail(img, [6]float64{0, 2, 0.5, -2, 0, 2558.5})
	u, v := frame{thumbnail.ToStored, 640, 480}.fraction(feature.Frame{X: 2*200.5 + 0.5, Y: 2558.5 - 2*1000.5})
	if math.Hypot(640*u-500.5, 480*v-100.5) > 1e-3 {
		t.Errorf("the dot is placed at (%v, %v), not in the middle of pixel (500, 100)", 640*u, 480*v)
	}
	if grey, _, _, _ := must(jpeg.Decode(bytes.NewReader(thumbnail.JPEG))).At(500, 100).RGBA(); grey < 0xc000 {
		t.Errorf("the dot is not at pixel (500, 100), whose value is %#x", grey)
	}
	for _, size := range [][2]int{{1, 1}, {5000, 1}, {1, 5000}} {
		must(jpeg.Decode(bytes.NewReader(NewThumbnail(feature.NewImage(size[0], size[1], 3), identity).JPEG)))
	}
}

func TestThumbnailsShrinkToTheirShare(t *testing.T) {
	full := NewThumbnail(synth.Orbit(1, 1, 320, 240).Render(0), identity).JPEG
	for _, limit := range []int{10000, 3333, 1500} {
		if size := len(fitJPEG(full, limit)); size > limit || size < limit/2 {
			t.Errorf("%d bytes for a limit of %d", size, limit)
		}
	}
	if got := fitJPEG(full, 650); got != nil {
		t.Errorf("%d bytes where no picture fits", len(got))
	}
}

func TestTrimmingKeepsAWeakBridge(t *testing.T) {
	g := &graph{photos: make([]colmap.Image, 11), pairs: []pair{{Edge: viewgraph.Edge{A: 4, B: 5, Weight: 15}}}}
	for b := range int32(10) {
		for a := b / 5 * 5; a < b; a++ {
			g.pairs = append(g.pairs, pair{Edge: viewgraph.Edge{A: a, B: b, Weight: 1000}})
		}
	}
	g.keep(11)
	g.keep(11) // finds the groups again, from what the first call left
	if len(g.pairs) != 11 || len(g.groups) != 2 || len(g.groups[0]) != 10 {
		t.Errorf("%d pairs in groups %v", len(g.pairs), g.groups)
	}
}

func TestLayoutKeepsNeighboursClose(t *testing.T) {
	places := must(readGraph(t.Context(), chain(t, 60, 3), 1000)).layout()
	apart := func(a, b int) float64 { return math.Hypot(places[a][0]-places[b][0], places[a][1]-places[b][1]) }
	for i := range 30 {
		if near, far := apart(i, i+1), apart(i, i+30); !(near > 0 && 5*near < far) {
			t.Errorf("photo %d is %.2f from the next and %.2f from the thirtieth", i, near, far)
		}
	}
}
