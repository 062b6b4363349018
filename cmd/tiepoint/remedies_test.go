//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	"image/png"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// These tests take what they type from the printed remedies.

func findings(t *testing.T, database string) []check.Finding {
	t.Helper()
	var printed strings.Builder
	execute(t.Context(), []string{"check", database, "--json"}, &printed, io.Discard)
	var report check.Report
	dbtest.Must(t, json.Unmarshal([]byte(printed.String()), &report))
	return report.Findings
}

func finding(t *testing.T, database, code string) check.Finding {
	t.Helper()
	all := findings(t, database)
	i := slices.IndexFunc(all, func(f check.Finding) bool { return f.Code == code })
	if i < 0 {
		t.Fatalf("no %s among %+v", code, all)
	}
	return all[i]
}

func requireGone(t *testing.T, database, code string) {
	t.Helper()
	for _, f := range findings(t, database) {
		if f.Code == code || f.Severity == check.Error {
			t.Fatalf("after the remedy for %s: %+v", code, f)
		}
	}
}

// named returns the words of a remedy that match a pattern.
func named(t *testing.T, remedy, pattern string) []string {
	t.Helper()
	words := strings.Fields(strings.Join(regexp.MustCompile(pattern).FindAllString(remedy, -1), " "))
	if len(words) == 0 {
		t.Fatalf("%q names nothing like %s", remedy, pattern)
	}
	return words
}

// paste runs printed commands in a shell that finds this program as tiepoint.
func paste(t *testing.T, commands []string) {
	t.Helper()
	testenv.Program(t, "colmap")
	program, bin := process(t), t.TempDir()
	dbtest.Must(t, os.Symlink(program.Path, filepath.Join(bin, "tiepoint")))
	shell := exec.Command("sh", "-ec", strings.Join(commands, "\n"))
	shell.Env = append(program.Env, "PATH="+bin+":"+os.Getenv("PATH"), "QT_QPA_PLATFORM=offscreen")
	finish(t, shell, 0)
}

func requireModels(t *testing.T, got []int, want ...int) {
	t.Helper()
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Fatalf("the mapper made models of %v photos, want %v", got, want)
	}
}

const setting = `--set [a-z_.]+=[a-z]+`

func TestRemediesForARun(t *testing.T) {
	scene, images := synth.Orbit(1, 5, 320, 240), filepath.Join(t.TempDir(), "my photos")
	dbtest.Must(t, scene.WriteImages(images))
	out := filepath.Join(t.TempDir(), "it's out")
	database := filepath.Join(out, "database.db")
	run := func(t *testing.T, more ...string) string {
		t.Helper()
		printed, _ := finish(t, process(t, append(quickly("run", images, "-o", out), more...)...), exitDone)
		return printed
	}
	for code, mistake := range map[string]string{"not_matched": "pairs=none", "not_verified": "geometry=none"} {
		t.Run(code, func(t *testing.T) {
			run(t, "--set", mistake)
			remedy := finding(t, database, code).Remedy
			if strings.Contains(remedy, "_matcher") {
				t.Errorf("COLMAP has no descriptors to match: %s", remedy)
			}
			run(t, append([]string{"--set", mistake}, named(t, remedy, setting)...)...)
			requireGone(t, database, code)
		})
	}
	t.Run("verified by COLMAP", func(t *testing.T) {
		paste(t, regexp.MustCompile(`(?m)^ +(tiepoint|colmap) .*$`).FindAllString(run(t, "--set", "geometry=none"), -1))
		requireGone(t, database, "not_verified")
		requireModels(t, dbtest.Map(t, database), 5)
	})
	t.Run("separate_group", func(t *testing.T) {
		list := filepath.Join(t.TempDir(), "pairs.txt")
		c := scene.Cameras
		dbtest.Must(t, os.WriteFile(list, fmt.Appendln(fmt.Appendln(nil, c[0].Name, c[1].Name), c[2].Name, c[3].Name), 0o666))
		run(t, "--set", "pairs=file", "--set", "pairs.file="+list)
		more := named(t, finding(t, database, "separate_group").Remedy, setting)
		if other := named(t, finding(t, database, "unconnected").Remedy, setting); !slices.Equal(other, more) {
			t.Errorf("%v is untried", other)
		}
		run(t, more...)
		requireGone(t, database, "separate_group")
		requireGone(t, database, "unconnected")
	})
	t.Run("few_matches", func(t *testing.T) {
		// These keep weak pairs that the defaults would drop.
		trusting := []string{"--set", "geometry=degensac", "--set", "graph=none", "--set"}
		run(t, append(trusting, "detect.max_keypoints=160")...)
		run(t, append(trusting, named(t, finding(t, database, "few_matches").Remedy, `detect\.\w+`)[0]+"=600")...)
		requireGone(t, database, "few_matches")
	})
	t.Run("no_focal_length", func(t *testing.T) {
		run(t, "--set", "camera.grouping=per_photo")
		remedy := finding(t, database, "no_focal_length").Remedy
		run(t, named(t, remedy, setting)...)
		if again := finding(t, database, "no_focal_length").Remedy; strings.Contains(again, "grouping") {
			t.Errorf("it still says: %s", again)
		}
		run(t, "--set", fmt.Sprintf("%s=%g,160,120,0", named(t, remedy, `camera\.params`)[0], scene.Cameras[0].Focal))
		requireGone(t, database, "no_focal_length")
	})
	t.Run("the next steps", func(t *testing.T) {
		next := regexp.MustCompile(`(?m)^  (tiepoint|mkdir) .*$`).FindAllString(run(t), -1)
		if len(next) != 2 {
			t.Fatalf("got %q", next)
		}
		for _, line := range next {
			dbtest.Must(t, os.RemoveAll(filepath.Join(out, "sparse")))
			paste(t, []string{line})
			_, err := os.Stat(filepath.Join(out, "sparse", "0", "points3D.bin"))
			dbtest.Must(t, err)
		}
	})
}

func driveAhead(step float64) *dbtest.Content {
	scene := synth.Orbit(1, 4, 640, 480)
	first := scene.Cameras[0]
	point, _ := scene.Point(0, 320, 240)
	for i := range scene.Cameras {
		camera := &scene.Cameras[i]
		camera.Right, camera.Down, camera.Forward = first.Right, first.Down, first.Forward
		camera.Centre = r3.Add(first.Centre, r3.Scale(step*float64(i), r3.Sub(point, first.Centre)))
	}
	return new(dbtest.Content).Add("", scene)
}

func TestRemediesForTheMapper(t *testing.T) {
	twoScenes := func() *dbtest.Content {
		return new(dbtest.Content).Add("a/", synth.Orbit(1, 4, 640, 480)).Add("b/", synth.Orbit(2, 3, 640, 480))
	}
	stamped := new(dbtest.Content).Add("", synth.Orbit(1, 4, 640, 480))
	for i, pair := range stamped.Pairs {
		if pair.B == 4 {
			stamped.Pairs[i].Config = colmap.Watermark
		}
	}
	for name, c := range map[string]struct {
		content       *dbtest.Content
		code, says    string
		before, after []int
	}{
		"ahead":       {driveAhead(0.15), "forward_motion", "as tiepoint map does", nil, []int{4}},
		"a short way": {driveAhead(0.05), "forward_motion", "init_min_tri_angle", nil, []int{4}},
		"small":       {twoScenes(), "small_model", "init_min_tri_angle", nil, []int{3, 4}},
		"watermark":   {stamped, "watermark", "", []int{4}, []int{3}},
	} {
		t.Run(name, func(t *testing.T) {
			database := c.content.Write(t)
			remedy := finding(t, database, c.code).Remedy
			if !strings.Contains(remedy, c.says) {
				t.Fatalf("the remedy is another: %s", remedy)
			}
			// Each start that the mapper tries in vain costs as much as a model.
			requireModels(t, dbtest.Map(t, database, "--Mapper.init_num_trials", "1"), c.before...)
			requireModels(t, dbtest.Map(t, database, named(t, remedy, `--Mapper\.\w+ \d+`)...), c.after...)
		})
	}
}

// stamp gives photos one strip at the bottom, and returns a folder of masks for it.
func stamp(t *testing.T, photos []string) string {
	t.Helper()
	masks, strip := t.TempDir(), image.Rect(0, 325, 480, 360)
	var logo image.Image
	for _, path := range photos {
		file, err := os.Open(path)
		dbtest.Must(t, err)
		photo, err := jpeg.Decode(file)
		dbtest.Must(t, err)
		dbtest.Must(t, file.Close())
		if logo == nil {
			logo = photo
		}
		canvas, mask := image.NewRGBA(photo.Bounds()), image.NewGray(photo.Bounds())
		draw.Draw(canvas, canvas.Rect, photo, image.Point{}, draw.Src)
		draw.Draw(canvas, strip, logo, image.Pt(0, 160), draw.Src)
		draw.Draw(mask, image.Rect(0, 0, 480, 320), image.White, image.Point{}, draw.Src)
		dbtest.Must(t, atomicfile.Write(path, func(w io.Writer) error { return jpeg.Encode(w, canvas, &jpeg.Options{Quality: 95}) }))
		dbtest.Must(t, atomicfile.Write(filepath.Join(masks, filepath.Base(path)+".png"), func(w io.Writer) error { return png.Encode(w, mask) }))
	}
	return masks
}

func TestRemediesForADatabaseOfCOLMAP(t *testing.T) {
	scene, stranger, images := synth.Orbit(1, 3, 480, 360), synth.Orbit(2, 1, 480, 360), t.TempDir()
	stranger.Cameras[0].Name = "stranger.jpg"
	dbtest.Must(t, scene.WriteImages(images))
	dbtest.Must(t, stranger.WriteImages(images))
	photos, _ := filepath.Glob(filepath.Join(images, "*.jpg"))
	masks := stamp(t, photos)
	extract := func(flags ...string) string {
		database := filepath.Join(t.TempDir(), "database.db")
		dbtest.Colmap(t, append([]string{"feature_extractor", "--database_path", database, "--image_path", images, "--SiftExtraction.use_gpu", "0", "--SiftExtraction.first_octave", "0"}, flags...)...)
		paste(t, finding(t, database, "not_matched").Commands)
		return database
	}
	database := extract()
	for _, f := range findings(t, database) {
		if strings.Contains(f.Remedy, "--set") || strings.Contains(f.Remedy, "tiepoint") {
			t.Errorf("tiepoint's options cannot change this database: %s", f.Remedy)
		}
	}
	focal := finding(t, database, "no_focal_length").Remedy
	database = extract(slices.Concat(named(t, focal, `--ImageReader\.single_camera 1`),
		named(t, finding(t, database, "watermark").Remedy, `--ImageReader\.\w+`), []string{masks},
		named(t, focal, `--ImageReader\.camera_params`), []string{fmt.Sprintf("%g,240,180,0", scene.Cameras[0].Focal)})...)
	requireGone(t, database, "watermark")
	requireGone(t, database, "no_focal_length")

	dbtest.Must(t, os.Remove(filepath.Join(images, "stranger.jpg")))
	database = extract("--SiftExtraction.max_num_features", "100", "--ImageReader.mask_path", masks)
	database = extract(append(named(t, finding(t, database, "few_matches").Remedy, `--SiftExtraction\.\w+`), "4000")...)
	requireGone(t, database, "few_matches")
}

func TestKeypointsOfAnotherProgramAreNotSentToAMatcher(t *testing.T) {
	content := new(dbtest.Content).Add("", synth.Orbit(1, 3, 640, 480))
	content.Pairs = nil
	database := content.Write(t)
	dbtest.Python(t, "", []string{"sqlite3"}, `import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript("DROP TABLE tiepoint")`, database)
	if f := finding(t, database, "not_matched"); f.Commands != nil || !strings.Contains(f.Remedy, "no descriptors") {
		t.Errorf("got %+v", f)
	}
}
