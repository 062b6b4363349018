package video

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/jpeg"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

const testWidth, testHeight = 256, 144

func require(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// backdrop is a wide picture for the tests' camera to pan over.
var backdrop = sync.OnceValue(func() *feature.Image { return synth.Wall(1, 1, 1400, testHeight).Render(0) })

// view is the backdrop from a column on, blurred sideways over some pixels.
func view(left, blur int) *frame {
	f := &frame{YCbCr: image.NewYCbCr(image.Rect(0, 0, testWidth, testHeight), image.YCbCrSubsampleRatio420), fullRange: true}
	for y := range testHeight {
		for x := range testWidth {
			sum := 0
			for k := range blur + 1 {
				sum += int(backdrop().Pix[3*(y*backdrop().Width+max(0, left+x+k-blur/2))+1])
			}
			f.Y[y*testWidth+x] = uint8(sum / (blur + 1))
		}
	}
	return f
}

// pan returns the columns at which a camera stands that moves at each speed for so many frames.
func pan(speedsAndFrames ...int) (lefts []int) {
	left := 0
	for i := 0; i < len(speedsAndFrames); i += 2 {
		for range speedsAndFrames[i+1] {
			left += speedsAndFrames[i]
			lefts = append(lefts, left)
		}
	}
	return lefts
}

func choose(o Options, count int, frameAt func(i int) *frame) *chooser {
	c := newChooser(o, func(*frame) {})
	for i := range count {
		f := frameAt(i)
		f.number = i
		c.add(f)
	}
	c.endShot()
	return c
}

const panFrames, panSpeed = 24, 8

// encodePan films the backdrop in colour, with options for ffmpeg's output.
func encodePan(t *testing.T, name, options string) string {
	t.Helper()
	var raw bytes.Buffer
	for i := range panFrames {
		for y := range testHeight {
			raw.Write(backdrop().Pix[3*(y*backdrop().Width+panSpeed*i):][:3*testWidth])
		}
	}
	path := filepath.Join(t.TempDir(), name)
	ffmpeg(t, raw.Bytes(), "-f rawvideo -pix_fmt rgb24 -s 256x144 -r 30 -i pipe:0 -threads 1 "+options, "file:"+path)
	return path
}

const h264 = " -c:v libx264 -preset ultrafast -crf 8 "

func ffmpeg(t *testing.T, input []byte, options string, more ...string) {
	t.Helper()
	command := exec.Command(testenv.Program(t, "ffmpeg"), append(strings.Fields("-v error "+options), more...)...)
	command.Stdin = bytes.NewReader(input)
	if log, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, log)
	}
}

func installed(t *testing.T) FFmpeg {
	t.Helper()
	f, err := Find()
	if err != nil {
		testenv.Missing(t, "%v", err)
	}
	return f
}

func extract(t *testing.T, path string, o Options) (result Result, dir string) {
	t.Helper()
	dir = t.TempDir()
	result, err := installed(t).Extract(context.Background(), Extraction{Options: o, Video: path, Dir: dir, Threads: 2})
	require(t, err)
	if files, _ := os.ReadDir(dir); len(files) != len(result.Frames) {
		t.Errorf("%d files for %d frames", len(files), len(result.Frames))
	}
	return result, dir
}

// difference is the mean distance in grey levels, in the worst channel, of a
// frame of encodePan's from the truth. place takes a file's pixel to the camera's.
func difference(t *testing.T, dir string, number int, place func(x, y int) (int, int)) float64 {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, FileName(number)))
	require(t, err)
	picture, err := jpeg.Decode(bytes.NewReader(data))
	require(t, err)
	var sums [3]float64
	size := picture.Bounds().Size()
	for y := range size.Y {
		for x := range size.X {
			u, v := place(x, y)
			got, want := color.RGBAModel.Convert(picture.At(x, y)).(color.RGBA), backdrop().Pix[3*(v*backdrop().Width+panSpeed*number+u):]
			for i, value := range []uint8{got.R, got.G, got.B} {
				sums[i] += math.Abs(float64(value) - float64(want[i]))
			}
		}
	}
	return max(sums[0], sums[1], sums[2]) / float64(size.X*size.Y)
}

func inPlace(x, y int) (int, int) { return x, y }
