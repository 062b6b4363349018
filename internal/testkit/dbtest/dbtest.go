// Package dbtest makes COLMAP databases for tests, from the true
// correspondences of rendered scenes, and runs COLMAP on them.
package dbtest

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// Content is a database in memory, for a test to edit before it is written.
type Content struct {
	Photos []Photo
	// Pairs name photos by ID, which is the index plus 1.
	Pairs []colmap.Pair
	// OneCamera gives all photos the camera of the first.
	OneCamera bool
}

// Photo is an image with a camera of its own.
type Photo struct {
	Name      string
	Camera    colmap.Camera
	GPS       *colmap.GPS
	Keypoints []feature.Frame
}

// Add adds the photos of a scene under a prefix, with 0.3 pixels of noise on
// each keypoint, and all their pairs.
func (c *Content) Add(prefix string, scene *synth.Scene) *Content {
	const pointsPerPhoto, noise = 60, 0.3
	first := len(c.Photos)
	random := rand.New(rand.NewPCG(1, uint64(first)))
	var points []r3.Vec
	for i, camera := range scene.Cameras {
		for range pointsPerPhoto {
			if p, ok := scene.Point(i, random.Float64()*float64(camera.Width), random.Float64()*float64(camera.Height)); ok {
				points = append(points, p)
			}
		}
	}
	indices := make([]map[int]int32, len(scene.Cameras))
	for i, camera := range scene.Cameras {
		photo := Photo{
			Name:   prefix + camera.Name,
			Camera: colmap.NewCamera(colmap.SimpleRadial, camera.Width, camera.Height, camera.Focal),
		}
		indices[i] = map[int]int32{}
		for _, n := range random.Perm(len(points)) {
			if x, y, inside := camera.Project(points[n]); inside {
				indices[i][n] = int32(len(photo.Keypoints))
				photo.Keypoints = append(photo.Keypoints, feature.Frame{
					X: float32(x + noise*random.NormFloat64()), Y: float32(y + noise*random.NormFloat64()), A: [4]float32{12, 0, 6, 24},
				})
			}
		}
		c.Photos = append(c.Photos, photo)
		for j := range i {
			pair := colmap.Pair{A: first + j + 1, B: first + i + 1, Config: colmap.Uncalibrated}
			for n := range points {
				a, inA := indices[j][n]
				if b, inB := indices[i][n]; inA && inB {
					pair.Inliers = append(pair.Inliers, feature.Match{A: a, B: b})
				}
			}
			c.Pairs = append(c.Pairs, pair)
		}
	}
	return c
}

// Write writes database.db into a new folder and returns its path.
func (c *Content) Write(tb testing.TB) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "database.db")
	w, err := colmap.Create(path)
	Must(tb, err)
	defer w.Abort()
	camera := 0
	for i, p := range c.Photos {
		if i == 0 || !c.OneCamera {
			camera, err = w.AddCamera(p.Camera)
			Must(tb, err)
		}
		_, err = w.AddImage(colmap.Image{Name: p.Name, CameraID: camera, GPS: p.GPS}, p.Keypoints)
		Must(tb, err)
	}
	for _, pair := range c.Pairs {
		Must(tb, w.AddPair(pair))
	}
	Must(tb, w.Commit())
	return path
}

// Open opens a database until the test ends.
func Open(tb testing.TB, path string) *colmap.Reader {
	tb.Helper()
	db, err := colmap.Open(path)
	Must(tb, err)
	tb.Cleanup(func() { Must(tb, db.Close()) })
	return db
}

// Must stops the test on an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Colmap runs a command of the installed COLMAP.
func Colmap(tb testing.TB, args ...string) {
	tb.Helper()
	run(tb, "", testenv.Program(tb, "colmap"), args)
}

// Python runs a script that needs the given modules, in a folder.
func Python(tb testing.TB, dir string, modules []string, script string, args ...string) {
	tb.Helper()
	run(tb, dir, testenv.Python(tb, modules...), append([]string{"-c", script}, args...))
}

func run(tb testing.TB, dir, program string, args []string) {
	tb.Helper()
	if out, err := command(dir, program, args).CombinedOutput(); err != nil {
		tb.Fatalf("%s: %v\n%s", program, err, out[max(0, len(out)-3000):])
	}
}

func command(dir, program string, args []string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "QT_QPA_PLATFORM=offscreen", "OMP_NUM_THREADS=1")
	return cmd
}

// Map runs COLMAP's mapper and returns the number of photos in each model.
func Map(tb testing.TB, database string, flags ...string) []int {
	tb.Helper()
	out := tb.TempDir()
	// It exits with an error if it makes no model, which is an outcome here.
	log, err := command("", testenv.Program(tb, "colmap"), append([]string{
		"mapper", "--database_path", database, "--image_path", out, "--output_path", out, "--Mapper.num_threads", "1",
	}, flags...)).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != 1) {
		tb.Fatalf("mapper: %v\n%s", err, log[max(0, len(log)-3000):])
	}
	var sizes []int
	for {
		images, err := os.ReadFile(filepath.Join(out, strconv.Itoa(len(sizes)), "images.bin"))
		if err != nil {
			return sizes
		}
		sizes = append(sizes, int(binary.LittleEndian.Uint64(images)))
	}
}
