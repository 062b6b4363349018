package report

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/mat3"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/pose"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

const (
	modelIsDrawn = `modelView.canvas.ariaBusy === "false"`
	modelPixels  = `modelView.canvas.getContext("2d").getImageData(0, 0, modelView.canvas.width, modelView.canvas.height).data`
)

func stored(t *testing.T, m *sparse.Model) string {
	m.Cameras = []colmap.Camera{colmap.NewCamera(colmap.SimpleRadial, 320, 240, 360)}
	m.Cameras[0].ID = 1
	dir := filepath.Join(t.TempDir(), "1")
	must(0, m.Write(dir))
	return dir
}

// town is the true model of some of orbit's photos.
func town(photos ...int) *sparse.Model {
	vector := func(v r3.Vec) mat3.Vector { return mat3.Vector{v.X, v.Y, v.Z} }
	scene, random, m := synth.Orbit(1, 8, 320, 240), rand.New(rand.NewPCG(1, 1)), &sparse.Model{}
	for _, i := range photos {
		c, picture := scene.Cameras[i], scene.Render(i)
		r := mat3.FromRows(vector(c.Right), vector(c.Down), vector(c.Forward))
		image := sparse.Image{ID: i + 1, CameraID: 1, Name: c.Name, CamFromWorld: pose.Pose{R: r, T: r.Apply(vector(c.Centre)).Scale(-1)}}
		for range 1500 {
			x, y := random.IntN(320), random.IntN(240)
			if p, ok := scene.Point(i, float64(x), float64(y)); ok {
				id, seen := int64(len(m.Points)), sparse.Observation{Image: int32(i + 1), Keypoint: int32(len(image.Keypoints))}
				m.Points = append(m.Points, sparse.Point{
					ID: id, Position: vector(p), Color: [3]uint8(picture.Pix[3*(320*y+x):]), Error: 0.25, Track: []sparse.Observation{seen},
				})
				image.Keypoints = append(image.Keypoints, sparse.Keypoint{Point: id})
			}
		}
		m.Images = append(m.Images, image)
	}
	return m
}

// plain is rolling ground under a grid of cameras.
func plain(photos, points int) *sparse.Model {
	random, m := rand.New(rand.NewPCG(1, 1)), &sparse.Model{Points: make([]sparse.Point, points)}
	for i := range photos {
		down := pose.Pose{R: mat3.Matrix{1, 0, 0, 0, -1, 0, 0, 0, -1}, T: mat3.Vector{-float64(i % 50), float64(i / 50), 8}}
		m.Images = append(m.Images, sparse.Image{ID: i + 1, CameraID: 1, CamFromWorld: down})
	}
	for i := range m.Points {
		x, y := 50*random.Float64(), 60*random.Float64()
		m.Points[i] = sparse.Point{ID: int64(i), Position: mat3.Vector{x, y, math.Sin(x/4) * math.Sin(y/5)}, Color: [3]uint8{uint8(4 * x), 140, uint8(2 * y)}}
	}
	return m
}

func TestModelInBrowser(t *testing.T) {
	b := newBrowser(t)
	db, in := orbit(t)
	in.Config = must(configs.Preset("fast"))
	must(0, in.Config.Set("masks=</code>"+markupName))
	model, other := stored(t, town(0, 1, 2, 3, 4)), stored(t, town(6, 7))
	b.open(db, in, Models{Folders: []string{other}}, Models{Folders: []string{model, other}, Warnings: []string{modelEnd + markupName}})

	b.expectText("#model h2", "5 of 9 photos")
	b.expectText("#model", modelEnd+markupName)
	b.expectText("#preset", "Preset fast, with masks=")
	b.expectText("#cameras", "352 px\t360 px")
	for row, reason := range []string{"no pose fits", "in model 1", "in model 1", "only 20 keypoints"} {
		b.expectText(fmt.Sprintf("#left-out tr:nth-child(%d)", row+1), reason)
	}
	b.expect(`document.querySelectorAll("#model").length === 1 && !document.querySelector("img[src=x]") && !document.querySelector(".next").offsetParent`)

	// Up is up on the screen, and seen from above x to y is anticlockwise.
	b.expect(`(([o, x, y, z]) => z[1] < o[1] && (x[0]-o[0])*(y[1]-o[1]) < (x[1]-o[1])*(y[0]-o[0]))(
		[[0, 0, 0], [.1, 0, 0], [0, .1, 0], [0, 0, .1]].map((p) => modelView.toScreen(p)))`)

	b.do(chromedp.Focus(chromedp.CSS("#model canvas")))
	b.expect(`modelView.canvas.scrollIntoView({block: "center"}), true`)
	onScreen := func(point string) [2]float64 {
		return must(chromedp.Run(b.ctx, chromedp.Evaluate[[2]float64](
			`(({x, y}) => plus(modelView.toScreen(`+point+`), [x, y]))(modelView.canvas.getBoundingClientRect())`)))
	}
	drag := func(from [2]float64, across float64) {
		for i, kind := range []input.DispatchMouseEventType{"mousePressed", "mouseMoved", "mouseReleased"} {
			must(chromedp.Call(b.ctx, input.DispatchMouseEvent, input.DispatchMouseEventParams{
				Type: kind, X: from[0] + across*float64(min(i, 1)), Y: from[1], Button: "left", ClickCount: 1,
			}))
		}
	}
	redraws := func(action func()) {
		t.Helper()
		b.expect(modelIsDrawn + " && (window.before = " + modelPixels + ")")
		action()
		b.expect(modelIsDrawn + " && " + modelPixels + ".filter((v, i) => v !== before[i]).length > 20000")
	}
	redraws(func() { drag(onScreen("[0, 0, 0]"), 60) })
	b.expect(`!modelView.chosen`)
	redraws(func() { b.do(chromedp.KeyEvent(kb.ArrowLeft + kb.ArrowDown)) })
	redraws(func() { b.do(chromedp.KeyEvent(kb.Home)) })

	drag(onScreen("modelView.cameras[2].vertices[0]"), 0)
	b.expectText("#chosen", "0002.jpg")
	b.expectText("#chosen", "0.25 px")
	b.expect(`document.querySelector("#chosen img").naturalWidth === 320`)
	b.photograph("model-light", chromedp.FullScreenshot(100))
	b.do(chromedp.KeyEvent("n" + kb.Enter))
	b.expectText("#title", "0003.jpg")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.click("#left-out button")
	b.expectText("#caption", "It is not in the model. It matches the model, but")
	b.do(chromedp.KeyEvent(kb.Escape))

	b.darken()
	b.photograph("model-dark", chromedp.FullScreenshot(100))
	b.do(chromedp.EmulateViewport(360, 740))
	b.expect(`document.documentElement.scrollWidth <= 360`)
	b.photograph("model-narrow", chromedp.FullScreenshot(100))
}

func TestReasonsForWeakPhotos(t *testing.T) {
	// Photo 0 is the model. Its pair with photo 14 has 15+200/14 inliers, and photo 15 has none with it.
	db := chain(t, 16, 14)
	reasons := must(explainLeftOut(t.Context(), db, must(readPhotos(db)), plain(1, 0), nil))
	if reasons[0] != "" || !strings.Contains(reasons[14], "29 inliers") || !strings.Contains(reasons[15], "left out too") {
		t.Errorf("%q", reasons)
	}
	db = chain(t, 2, 0)
	if reasons = must(explainLeftOut(t.Context(), db, must(readPhotos(db)), plain(1, 0), nil)); !strings.Contains(reasons[1], "no verified pair") {
		t.Errorf("%q", reasons)
	}
}

func TestOnlyOurOwnEarlierPageMayBeReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.html")
	for page, ours := range map[string]bool{`<meta name="generator" content="tiepoint report 1">`: true, "<h1>My notes": false} {
		must(0, os.WriteFile(path, []byte(page), 0o666))
		if err := AddModels(t.Context(), path, chain(t, 2, 1), Models{}); err == nil || errors.Is(err, ErrNoPage) != ours {
			t.Errorf("%s: got %v", page, err)
		}
	}
}

func TestEachPresetIsRecognised(t *testing.T) {
	for _, want := range configs.Presets() {
		config := must(configs.Preset(want))
		must(0, config.Set("seed=7"))
		if name, changes := nearestPreset(config); name != want || !slices.Equal(changes, []string{"seed=7"}) {
			t.Errorf("%s is taken for %s with %v", want, name, changes)
		}
	}
}
