package report

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

// A browser fails its test on any console message, alert or network request.
type browser struct {
	*testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)

	var mutex sync.Mutex
	var faults []string
	ctx, cancel = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		mutex.Lock()
		defer mutex.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if url := e.Request.URL; !strings.HasPrefix(url, "data:") && !strings.HasSuffix(url, "/report.html") {
				faults = append(faults, "request for "+url)
			}
		case *runtime.EventExceptionThrown:
			faults = append(faults, e.ExceptionDetails.Exception.Description)
		case *log.EventEntryAdded:
			if e.Entry.Level == "error" {
				faults = append(faults, e.Entry.Text)
			}
		case *runtime.EventConsoleAPICalled, *cdppage.EventJavascriptDialogOpening:
			faults = append(faults, fmt.Sprintf("%+v", e))
		}
	}))
	t.Cleanup(func() {
		cancel()
		mutex.Lock()
		defer mutex.Unlock()
		for _, fault := range faults {
			t.Error(fault)
		}
	})
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// open writes a report, adds each of the models in turn, loads it and returns its size in bytes.
func (b browser) open(db *colmap.Reader, in Input, models ...Models) int64 {
	b.Helper()
	path := filepath.Join(b.TempDir(), "report.html")
	if err := Write(b.ctx, path, db, in); err != nil {
		b.Fatal(err)
	}
	for _, m := range models {
		must(0, AddModels(b.ctx, path, db, m))
	}
	b.do(chromedp.EmulateViewport(1280, 800), chromedp.Navigate("file://"+filepath.ToSlash(path)))
	return must(os.Stat(path)).Size()
}

// expect waits until a JavaScript expression is true.
func (b browser) expect(expression string) {
	b.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("!!("+expression+")"))
		if holds {
			return
		}
		if err != nil || time.Now().After(deadline) {
			b.Fatalf("not true: %s (%v)", expression, err)
		}
	}
}

func (b browser) expectText(selector, text string) {
	b.Helper()
	b.expect(fmt.Sprintf("document.querySelector(%q).innerText.includes(%q)", selector, text))
}

func (b browser) click(selector string) {
	b.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b browser) darken() {
	must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}},
	}))
}

// photograph saves a screenshot if TIEPOINT_SCREENSHOTS names a folder.
func (b browser) photograph(name string, shot chromedp.Action[[]byte]) {
	if dir := os.Getenv("TIEPOINT_SCREENSHOTS"); dir != "" {
		time.Sleep(time.Second)
		must(0, os.WriteFile(filepath.Join(dir, name+".png"), must(chromedp.Run(b.ctx, shot)), 0o666))
	}
}

const (
	pictureIsDrawn = `byId("picture").ariaBusy === "false"`
	picturePixels  = `byId("picture").getContext("2d").getImageData(0, 0, byId("picture").width, byId("picture").height).data`
)

func TestInBrowser(t *testing.T) {
	b := newBrowser(t)
	db, in := orbit(t)
	in.Verdict = must(check.Database(t.Context(), db))
	in.Verdict.AddDecisions(check.Decisions{Dropped: []check.Dropped{
		{A: "0001.jpg", B: "a sphere.jpg", Reason: scene.Unconfirmed, Inliers: 17},
		{A: "0002.jpg", B: markupName, Reason: scene.WrongRotation, Inliers: 345},
	}})
	b.open(db, in)
	b.photograph("light", chromedp.FullScreenshot(100))

	b.expectText("#verdict", "8 of 9")
	b.expectText("#verdict", markupName)
	b.expectText("#grid", markupName)
	b.expectText("#grid li:last-child", "1 partner, outside the main group")
	b.expectText("#skipped", "</script>"+markupName)
	b.expectText("header", in.Folder)
	b.expectText("#time", "2.50 s")
	b.expectText("#cameras", "SIMPLE_RADIAL\t320 × 240\t352 px\t49°")
	b.expect(`!document.querySelector("img[src=x]") && !byId("map").hidden`)

	b.expectText("#dropped tr:nth-child(2)", markupName+"\t345\tits rotation contradicts")
	b.expectText("#dropped :disabled", "a sphere.jpg")
	b.click("#dropped button")
	b.expectText("#title", "0002.jpg")
	b.do(chromedp.KeyEvent(kb.Escape))

	// A click on a photo and one on its best partner draw their matches.
	b.click("#grid button")
	b.expectText("#caption", "keypoints")
	b.photograph("photo", chromedp.CaptureScreenshot())
	b.click("#partners li:nth-child(2) button")
	b.expectText("#title", "0000.jpg and 0001.jpg")
	b.expect(pictureIsDrawn + " && (window.withMatches = " + picturePixels + ")")
	b.photograph("pair", chromedp.CaptureScreenshot())
	b.click("#overlay")
	b.expect(pictureIsDrawn + " && " + picturePixels + ".filter((v, i) => v !== withMatches[i]).length > 50000")
	b.click("#overlay")

	// What the page draws is what the database holds.
	first := must(db.Pair(1, 2)).Inliers[0]
	for side, p := range []struct{ id, index int32 }{{1, first.A}, {2, first.B}} {
		want := must(db.Keypoints(int(p.id)))[p.index]
		b.expect(fmt.Sprintf(`(([u, v]) => Math.hypot(320*u - 0.5 - %v, 240*v - 0.5 - %v) < 0.1)(pointAt(matchPoints, 2*viewer.pair.first + %d))`,
			want.X, want.Y, side))
	}

	// The keyboard alone reaches a pair through the matrix, and comes back.
	b.do(chromedp.KeyEvent(kb.Escape), chromedp.Focus(chromedp.CSS("#graph canvas")),
		chromedp.KeyEvent("\t\t\t"+kb.ArrowRight+kb.ArrowRight+kb.ArrowRight+kb.Enter))
	b.expectText("#title", "0000.jpg and 0002.jpg")
	b.do(chromedp.KeyEvent(kb.ArrowDown))
	b.expectText("#title", "0000.jpg and 0003.jpg")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.expectText("#title", markupName)
	b.do(chromedp.KeyEvent(kb.Escape))
	b.expect(`document.activeElement.matches("#matrix canvas")`)

	// The middle of the matrix is the fifth photo.
	b.click("#matrix canvas")
	b.expectText("#title", "0004.jpg")
	b.do(chromedp.KeyEvent(kb.Escape), chromedp.EmulateViewport(360, 740))
	b.darken()
	b.expect(`document.documentElement.scrollWidth <= 360 && getComputedStyle(document.body).backgroundColor === "rgb(19, 22, 25)"`)
	b.photograph("narrow", chromedp.FullScreenshot(100))
	b.click("#grid button")
	b.click("#partners li:nth-child(5) button")
	b.expect(pictureIsDrawn + ` && byId("viewer").scrollWidth <= 360`)
	b.photograph("narrow-pair", chromedp.CaptureScreenshot())

	for count := range 3 {
		b.open(chain(t, count, 1), Input{})
		b.expect(fmt.Sprintf(`byId("grid").children.length === %d`, count))
	}
}

func TestThreeThousandPhotosAndAMillionPoints(t *testing.T) {
	b := newBrowser(t)
	// Every budget is used up: each thumbnail is padded to its whole share.
	thumbnail := NewThumbnail(synth.Survey(1, 1, 160, 120).Render(0), identity)
	share := pageBudget.thumbnailBytes / 3000
	thumbnail.JPEG = append(fitJPEG(thumbnail.JPEG, share), make([]byte, share)...)[:share]
	size := b.open(chain(t, 3000, 51), Input{Thumbnail: func(string) (Thumbnail, error) { return thumbnail, nil }},
		Models{Folders: []string{stored(t, plain(2900, 1_000_000))}})
	t.Logf("%.1f MB", float64(size)/1e6)
	if size >= 30e6 {
		t.Errorf("the report has %d bytes", size)
	}
	b.expect(fmt.Sprintf(`pairs.length === %d && document.querySelectorAll("*").length < 1500`, pageBudget.pairs))
	b.expectText("#model", "200,000 points are drawn")
	b.expect(modelIsDrawn)
	t.Logf("loaded in %.0f ms", must(chromedp.Run(b.ctx, chromedp.Evaluate[float64](`performance.getEntriesByType("navigation")[0].domComplete`))))
	b.photograph("large", chromedp.FullScreenshot(100))
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), "02998"))
	b.expectText("#shown", "1 photo")
	b.click("#grid button")
	b.do(chromedp.KeyEvent(kb.ArrowDown))
	b.expectText("#caption", "215 verified matches (15 drawn)")
}
