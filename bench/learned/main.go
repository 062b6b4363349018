//go:build unix

// Command learned times ALIKED and LightGlue beside kornia's, on one thread.
//
//	go run ./bench/learned [-keypoints N] A B [A B ...]
//
// Run it from the root of the checkout. Both get the same pixels, keypoint count
// and thresholds. Loading the weights is not timed.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
	"github.com/tiepoint-sfm/tiepoint/models"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

var (
	keypoints = flag.Int("keypoints", models.NewExtractorOptions().MaxKeypoints, "keypoints in each photo")
	maxSize   = flag.Int("size", 1024, "longer side to which photos are reduced")
	float     = flag.Bool("float32", false, "run our LightGlue in float32")
	alone     = flag.Bool("alone", false, "leave out kornia")
)

// cost is CPU seconds, and what they found.
type cost struct {
	Extraction, Matching float64
	Matches              [][2]int
}

func main() {
	flag.Parse()
	runtime.GOMAXPROCS(1)
	if err := run(context.Background(), flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, paths []string) error {
	if len(paths) == 0 || len(paths)%2 != 0 {
		return errors.New("name pairs of photos")
	}
	var images []*feature.Image
	for _, path := range paths {
		loaded, err := photo.Load(path, photo.Options{MaxSize: *maxSize})
		if err != nil {
			return err
		}
		images = append(images, loaded.Image)
	}
	ours, err := measure(ctx, images)
	if err != nil {
		return err
	}
	fmt.Println("| | ALIKED, s a photo | LightGlue, s a pair | Matches |\n|---|--:|--:|--:|")
	row := func(name string, c cost) {
		fmt.Printf("| %s | %.3f | %.3f | %d |\n", name, c.Extraction/float64(len(images)), c.Matching/float64(len(images)/2), len(c.Matches))
	}
	row("tiepoint, "+cpu.Active().String(), ours)
	if !*alone {
		theirs, err := measureKornia(images)
		if err != nil {
			return err
		}
		row("kornia", theirs)
		fmt.Printf("| Ratio | %.1f | %.1f | |\n", theirs.Extraction/ours.Extraction, theirs.Matching/ours.Matching)
	}
	fmt.Printf("\nOur peak memory: %d MiB (on Linux)\n", usage().Maxrss>>10)
	return nil
}

func usage() (u syscall.Rusage) {
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u)
	return u
}

func cpuSeconds() float64 {
	u := usage()
	return time.Duration(u.Utime.Nano() + u.Stime.Nano()).Seconds()
}

func measure(ctx context.Context, images []*feature.Image) (c cost, err error) {
	e, l := models.NewExtractorOptions(), models.NewLightGlueOptions()
	e.MaxKeypoints, l.Float32 = *keypoints, *float
	extractor, err := models.OpenALIKED(ctx, e, models.Options{})
	if err != nil {
		return c, err
	}
	defer extractor.Close()
	matcher, err := models.OpenLightGlue(ctx, l, models.Options{})
	if err != nil {
		return c, err
	}
	defer matcher.Close()
	for i := 0; i < len(images); i += 2 {
		start := cpuSeconds()
		a, errA := extractor.Extract(ctx, images[i])
		b, errB := extractor.Extract(ctx, images[i+1])
		if err := errors.Join(errA, errB); err != nil {
			return c, err
		}
		extracted := cpuSeconds()
		matches, err := matcher.MatchContext(ctx, a, b)
		if err != nil {
			return c, err
		}
		c.Extraction, c.Matching = c.Extraction+extracted-start, c.Matching+cpuSeconds()-extracted
		for _, m := range matches {
			c.Matches = append(c.Matches, [2]int{int(m.A), int(m.B)})
		}
	}
	return c, nil
}

func measureKornia(images []*feature.Image) (total cost, err error) {
	folder, err := os.MkdirTemp("", "learned")
	if err != nil {
		return total, err
	}
	defer os.RemoveAll(folder)
	aliked, _ := weights.Named("aliked")
	args := []string{"internal/testkit/modeltest/reference.py", filepath.Dir(aliked.Find()), strconv.Itoa(*keypoints)}
	for i, picture := range images {
		args = append(args, filepath.Join(folder, fmt.Sprint(i, ".png")))
		if err := writePNG(args[len(args)-1], picture); err != nil {
			return total, err
		}
	}
	command := exec.Command(cmp.Or(os.Getenv("TIEPOINT_PYTHON"), ".venv/bin/python"), args...)
	command.Stderr = os.Stderr
	output, err := command.Output()
	if err != nil {
		return total, err
	}
	var pairs []cost
	err = json.Unmarshal(output, &pairs)
	for _, c := range pairs {
		total = cost{total.Extraction + c.Extraction, total.Matching + c.Matching, append(total.Matches, c.Matches...)}
	}
	return total, err
}

func writePNG(path string, picture *feature.Image) error {
	rgb, n := image.NewRGBA(image.Rect(0, 0, picture.Width, picture.Height)), picture.Channels
	for i := range picture.Width * picture.Height {
		p := picture.Pix[i*n:]
		rgb.SetRGBA(i%picture.Width, i/picture.Width, color.RGBA{p[0], p[1%n], p[2%n], 255})
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(file, rgb), file.Close())
}
