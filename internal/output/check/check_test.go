package check

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
	"github.com/tiepoint-sfm/tiepoint/scene"
)

func content(scene *synth.Scene) *dbtest.Content { return new(dbtest.Content).Add("", scene) }

func orbit(count int) *dbtest.Content { return content(synth.Orbit(1, count, 640, 480)) }

func checked(t *testing.T, path string) *Report {
	t.Helper()
	before, _ := os.ReadFile(path)
	r, err := Database(t.Context(), dbtest.Open(t, path))
	dbtest.Must(t, err)
	if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
		t.Error("the database changed")
	}
	return r
}

func expect(t *testing.T, r *Report, verdict Verdict, codes ...string) {
	t.Helper()
	var got []string
	for _, f := range r.Findings {
		got = append(got, f.Code)
	}
	if r.Verdict != verdict || r.WillMap != (verdict != Fails) || !slices.Equal(got, codes) {
		t.Fatalf("want %s with %v, got:\n%s", verdict, codes, r.Text())
	}
}

func withoutFocal(c *dbtest.Content) *dbtest.Content {
	for i, p := range c.Photos {
		c.Photos[i].Camera = colmap.NewCamera(colmap.SimpleRadial, p.Camera.Width, p.Camera.Height, 0)
	}
	return c
}

// limit keeps some inliers of the pairs across a cut, which lies after a photo.
func limit(c *dbtest.Content, cut, inliers int) *dbtest.Content {
	for i, p := range c.Pairs {
		if p.A <= cut && p.B > cut {
			c.Pairs[i].Inliers = p.Inliers[:inliers]
		}
	}
	return c
}

func driveForward() *synth.Scene {
	scene := synth.Orbit(1, 4, 640, 480)
	first := scene.Cameras[0]
	point, _ := scene.Point(0, 320, 240)
	for i := range scene.Cameras {
		camera := &scene.Cameras[i]
		camera.Right, camera.Down, camera.Forward = first.Right, first.Down, first.Forward
		camera.Centre = r3.Add(first.Centre, r3.Scale(0.15*float64(i), r3.Sub(point, first.Centre)))
	}
	return scene
}

// twoTripods pure rotations the camera on two spots.
func twoTripods() *synth.Scene {
	scene := synth.Orbit(1, 8, 640, 480)
	spots := slices.Clone(scene.Cameras[:2])
	for i := range scene.Cameras {
		spot := spots[i/7]
		scene.Cameras[i].LookAt(spot.Centre, r3.Add(spot.Centre, r3.Add(spot.Forward, r3.Scale(0.05*float64(i%7), spot.Right))))
	}
	return scene
}

func TestVerdictsAgreeWithTheMapper(t *testing.T) {
	for _, c := range []struct {
		name    string
		content *dbtest.Content
		verdict Verdict
		codes   []string
		photos  int // In the first finding.
		models  []int
	}{
		{"good", orbit(5), Complete, nil, 0, []int{5}},
		{"flat", content(synth.Wall(1, 5, 640, 480)), Complete, nil, 0, []int{5}},
		{"two scenes", orbit(5).Add("other/", synth.Orbit(2, 4, 640, 480)), Partial, []string{"separate_group", "small_model"}, 4, []int{4, 5}},
		{"stray", limit(orbit(6), 5, 0), Partial, []string{"unconnected"}, 1, []int{5}},
		{"stray with chance matches", limit(orbit(6), 5, 16), Partial, []string{"unconnected", "small_model"}, 1, []int{5}},
		{"panorama", content(synth.Panorama(1, 5, 640, 480)), Fails, []string{"no_parallax"}, 5, nil},
		{"forward", content(driveForward()), Complete, []string{"forward_motion"}, 4, []int{4}},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := c.content.Write(t)
			r := checked(t, path)
			expect(t, r, c.verdict, c.codes...)
			if c.codes != nil && len(r.Findings[0].Photos) != c.photos {
				t.Errorf("names %v, want %d photos", r.Findings[0].Photos, c.photos)
			}
			if models := slices.Sorted(slices.Values(dbtest.Map(t, path, r.MapperFlags...))); !slices.Equal(models, c.models) {
				t.Errorf("the mapper made models of %v photos, want %v", models, c.models)
			}
		})
	}
}

func TestTheFlagsOfAWeakLinkTakeTheMapperAcrossIt(t *testing.T) {
	// One pair joins the halves, and only 23 of its 35 inliers are seen in a third photo.
	c := orbit(8)
	link := c.Pairs[slices.IndexFunc(c.Pairs, func(p colmap.Pair) bool { return p.A == 4 && p.B == 5 })].Inliers[:35]
	for i, p := range limit(c, 4, 0).Pairs {
		c.Pairs[i].Inliers = slices.DeleteFunc(slices.Clone(p.Inliers), func(m feature.Match) bool {
			return slices.ContainsFunc(link[23:], func(l feature.Match) bool { return p.B == 4 && m.B == l.A || p.A == 5 && m.A == l.B })
		})
		if p.A == 4 && p.B == 5 {
			c.Pairs[i].Inliers = link
		}
	}
	path := c.Write(t)
	r := checked(t, path)
	expect(t, r, Complete, "weak_link")
	if without, with := dbtest.Map(t, path), dbtest.Map(t, path, r.MapperFlags...); slices.Contains(without, 8) || !slices.Contains(with, 8) {
		t.Errorf("models of %v photos without the flags, and of %v with them", without, with)
	}
}

func TestFindings(t *testing.T) {
	edited := func(c *dbtest.Content, edit func(c *dbtest.Content)) *dbtest.Content {
		edit(c)
		return c
	}
	for name, c := range map[string]struct {
		content *dbtest.Content
		verdict Verdict
		codes   []string
	}{
		"empty":                    {new(dbtest.Content), Fails, []string{"too_few_photos"}},
		"panorama without focal":   {withoutFocal(content(synth.Panorama(1, 8, 640, 480))), Fails, []string{"no_parallax", "no_focal_length"}},
		"wall without focal":       {withoutFocal(content(synth.Wall(1, 5, 640, 480))), Complete, []string{"no_focal_length"}},
		"survey without focal":     {withoutFocal(content(synth.Survey(1, 6, 640, 480))), Complete, []string{"no_focal_length"}},
		"two panoramas of a scene": {content(twoTripods()), Complete, nil},
		"scene and panorama":       {orbit(6).Add("p/", synth.Panorama(1, 5, 640, 480)), Partial, []string{"no_parallax", "separate_group", "small_model"}},
		"chance matches":           {limit(orbit(8), 4, 20), Partial, []string{"separate_group", "small_model"}},
		"weak link":                {limit(orbit(8), 4, 40), Complete, []string{"weak_link"}},
		"few matches":              {limit(orbit(5), 4, 40), Complete, []string{"few_matches"}},
		"nothing verified":         {limit(orbit(2), 1, 5), Fails, []string{"unconnected"}},
		"not matched":              {edited(orbit(3), func(c *dbtest.Content) { c.Pairs = nil }), Fails, []string{"not_matched"}},
		"no keypoints": {edited(orbit(2), func(c *dbtest.Content) {
			c.Pairs, c.Photos[0].Keypoints, c.Photos[1].Keypoints = nil, nil, nil
		}), Fails, []string{"no_keypoints"}},
		"blank photo": {edited(limit(orbit(5), 4, 0), func(c *dbtest.Content) { c.Photos[4].Keypoints = nil }), Partial, []string{"few_keypoints"}},
		"watermark":   {edited(orbit(5), func(c *dbtest.Content) { c.Pairs[0].Config = colmap.Watermark }), Complete, []string{"watermark"}},
		"coincident points": {edited(orbit(3), func(c *dbtest.Content) {
			for i, p := range c.Photos {
				c.Photos[i].Keypoints = slices.Repeat([]feature.Frame{{X: float32(10 * i)}}, len(p.Keypoints))
			}
		}), Fails, []string{"no_parallax"}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, checked(t, c.content.Write(t)), c.verdict, c.codes...) })
	}
}

func TestDuplicateOfAnotherSize(t *testing.T) {
	scene := synth.Orbit(1, 5, 1280, 960)
	twin := scene.Cameras[1]
	twin.Name, twin.Width, twin.Height, twin.Focal = "copy\x1b[2J.jpg", 2560, 1920, 2*twin.Focal
	scene.Cameras = append(scene.Cameras, twin)
	r := checked(t, content(scene).Write(t))
	expect(t, r, Complete, "duplicates")
	if got := r.Findings[0].Photos; len(got) != 2 || !slices.Contains(got, twin.Name) || !slices.Contains(got, scene.Cameras[1].Name) {
		t.Errorf("duplicates %q", got)
	}
	if strings.Contains(r.Text(), "\x1b") {
		t.Error("a name reaches the terminal with its escape code")
	}
}

func TestParallaxIsTheTrueAngle(t *testing.T) {
	for name, scene := range map[string]*synth.Scene{"orbit": synth.Orbit(3, 2, 640, 480), "wall": synth.Wall(3, 2, 640, 480)} {
		c := content(scene)
		var angles []float64
		for _, m := range c.Pairs[0].Inliers {
			k := c.Photos[0].Keypoints[m.A]
			if p, ok := scene.Point(0, float64(k.X), float64(k.Y)); ok {
				angles = append(angles, math.Acos(r3.Cos(r3.Sub(p, scene.Cameras[0].Centre), r3.Sub(p, scene.Cameras[1].Centre)))*180/math.Pi)
			}
		}
		slices.Sort(angles)
		if got, want := checked(t, c.Write(t)).Groups[0].Start.Parallax, angles[len(angles)/2]; math.Abs(got-want) > 0.15*want {
			t.Errorf("%s: %.1f°, want %.1f°", name, got, want)
		}
	}
}

func TestHandHeldPanoramaMatchedByColmap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "database.db")
	dbtest.Colmap(t, "feature_extractor", "--database_path", path, "--image_path", testenv.Shared(t, "data", "train", "apartment_pano"),
		"--SiftExtraction.use_gpu", "0", "--SiftExtraction.first_octave", "0", "--SiftExtraction.max_num_features", "500")
	dbtest.Colmap(t, "exhaustive_matcher", "--database_path", path, "--SiftMatching.use_gpu", "0")
	if r := checked(t, path); r.Verdict != Fails || r.Findings[0].Code != "no_parallax" {
		t.Error(r.Text())
	}
}

func TestSceneMatchedByBothColmaps(t *testing.T) {
	dir := t.TempDir()
	photos, path := filepath.Join(dir, "photos"), filepath.Join(dir, "colmap.db")
	dbtest.Must(t, synth.Orbit(1, 4, 320, 240).WriteImages(photos))
	dbtest.Colmap(t, "feature_extractor", "--database_path", path, "--image_path", photos, "--SiftExtraction.use_gpu", "0")
	dbtest.Colmap(t, "exhaustive_matcher", "--database_path", path, "--SiftMatching.use_gpu", "0")
	expect(t, checked(t, path), Complete, "no_focal_length")
	dbtest.Python(t, dir, []string{"pycolmap"}, `
import pycolmap
pycolmap.extract_features("pycolmap.db", "photos")
pycolmap.match_exhaustive("pycolmap.db")`)
	expect(t, checked(t, filepath.Join(dir, "pycolmap.db")), Complete, "no_focal_length")
}

func TestFewStepsAmongRotationsAreDoubted(t *testing.T) {
	for _, c := range []struct {
		steps, inliers int
		maps           bool
	}{{2, 240, false}, {3, 240, true}, {1, 400, true}, {9, 60, false}} {
		e := evidence{strongest: 1400}
		for range 20 {
			e.add(Link{Inliers: 1400}, motion{pureRotation: true, nearRotation: true})
		}
		for range c.steps {
			e.add(Link{Inliers: c.inliers}, motion{parallax: 20})
		}
		if e.start().usable() != c.maps {
			t.Errorf("%+v: start %+v", c, e.start())
		}
	}
}

func TestSpreadCoversTheRange(t *testing.T) {
	for n := 1; n < 40; n++ {
		picks := spread(n, 16)
		if sorted := slices.Compact(slices.Sorted(slices.Values(picks))); picks[0] != 0 || len(sorted) != min(n, 16) || slices.Max(picks) >= n {
			t.Errorf("spread(%d, 16) = %v", n, picks)
		}
	}
}

// BenchmarkThreeThousandPhotos takes the slow path throughout: every group is a
// panorama, and every link might be a duplicate.
func BenchmarkThreeThousandPhotos(b *testing.B) {
	const photos, groupSize, keypoints = 3000, 30, 8000
	one := content(synth.Panorama(1, groupSize, 1600, 1200))
	var all dbtest.Content
	for first := 0; first < photos; first += groupSize {
		for _, p := range one.Photos {
			p.Name = fmt.Sprint(first, p.Name)
			p.Keypoints = append(slices.Clip(p.Keypoints), make([]feature.Frame, keypoints-len(p.Keypoints))...)
			all.Photos = append(all.Photos, p)
		}
		for _, pair := range one.Pairs {
			pair.A, pair.B, pair.Matches = pair.A+first, pair.B+first, make([]feature.Match, min(keypoints/4, 20*len(pair.Inliers)))
			all.Pairs = append(all.Pairs, pair)
		}
	}
	db := dbtest.Open(b, all.Write(b))
	for b.Loop() {
		if r, err := Database(b.Context(), db); err != nil || len(r.Groups) != photos/groupSize {
			b.Fatal(err)
		}
	}
}

func TestAPhotoWhosePairsWereDroppedIsNotSaidToHaveNone(t *testing.T) {
	path := limit(orbit(4), 3, 0).Write(t)
	for inliers, blamed := range map[int]bool{20: false, 80: true} {
		r := checked(t, path)
		r.AddDecisions(Decisions{Dropped: []Dropped{{A: "0002.jpg", B: "0003.jpg", Reason: scene.WrongRotation, Inliers: inliers}}})
		expect(t, r, Partial, "unconnected", "dropped_pairs")
		if cause := r.Findings[0].Cause; strings.Contains(cause, "For 1 photo, stronger pairs") != blamed {
			t.Errorf("%d inliers: %s", inliers, cause)
		}
	}
}
