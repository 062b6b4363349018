package synth

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os/exec"
	"path/filepath"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Film is a scene whose cameras are the frames of a video.
type Film struct {
	*Scene
	// Blur is how far, in pixels, each frame's picture moves while the shutter is open.
	Blur [][2]float64
}

// Leg is a part of a walk.
type Leg struct {
	Frames int
	// Distance is in lots of the town, and Turn in degrees to the left. With neither, it is a pause.
	Distance, Turn float64
}

// Walk films the roofs by hand, looking down and ahead to the left. The hand
// always sways, and while it walks, a jolt blurs 3 frames in 8.
func Walk(seed uint64, width, height int, legs ...Leg) *Film {
	const shutter, jolt = 0.2, 0.02 // shares of the time between frames, and of the width
	film := &Film{Scene: &Scene{town: newTown(seed)}}
	from, heading := r3.Vec{Z: 2}, 0.3
	for _, leg := range legs {
		pace, turn := leg.Distance/float64(leg.Frames), leg.Turn/float64(leg.Frames)*math.Pi/180
		for range leg.Frames {
			i := len(film.Cameras)
			heading += turn
			from = r3.Add(from, r3.Vec{X: pace * math.Cos(heading), Y: pace * math.Sin(heading)})
			c := Camera{Name: fmt.Sprintf("%06d.jpg", i), Width: width, Height: height, Focal: 0.9 * float64(max(width, height))}
			sin, cos := math.Sincos(heading + 1 + 0.008*math.Sin(0.31*float64(i)))
			c.LookAt(from, r3.Add(from, r3.Vec{X: cos, Y: sin, Z: -0.7 + 0.01*math.Sin(0.23*float64(i))}))
			c.Roll(0.4 * math.Sin(0.17*float64(i)))
			blur := [2]float64{shutter * turn * c.Focal, 0}
			if pace > 0 && i%8 >= 5 {
				sin, cos := math.Sincos(float64(i / 8))
				blur = [2]float64{blur[0] + jolt*float64(width)*cos, jolt * float64(width) * sin}
			}
			film.Cameras, film.Blur = append(film.Cameras, c), append(film.Blur, blur)
		}
	}
	return film
}

// Frame renders a frame with its blur.
func (f *Film) Frame(i int) *feature.Image {
	sharp := f.Render(i)
	reach := int(math.Hypot(f.Blur[i][0], f.Blur[i][1]) / 2)
	if reach == 0 {
		return sharp
	}
	sums := make([]int, len(sharp.Pix))
	for k := -reach; k <= reach; k++ {
		along := float64(k) / float64(2*reach)
		dx, dy := int(math.Round(along*f.Blur[i][0])), int(math.Round(along*f.Blur[i][1]))
		for y := range sharp.Height {
			row := min(max(y+dy, 0), sharp.Height-1) * sharp.Width
			for x := range sharp.Width {
				for channel, value := range sharp.Pix[3*(row+min(max(x+dx, 0), sharp.Width-1)):][:3] {
					sums[3*(y*sharp.Width+x)+channel] += int(value)
				}
			}
		}
	}
	for j, sum := range sums {
		sharp.Pix[j] = uint8((sum + reach) / (2*reach + 1))
	}
	return sharp
}

// WriteVideo has ffmpeg encode the film as H.264, at 30 frames a second.
func (f *Film) WriteVideo(path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	command := exec.Command("ffmpeg", "-v", "error", "-y", "-f", "rawvideo", "-pix_fmt", "rgb24", "-r", "30",
		"-s", fmt.Sprintf("%dx%d", f.Cameras[0].Width, f.Cameras[0].Height), "-i", "pipe:0", "-threads", "1",
		"-c:v", "libx264", "-preset", "veryfast", "-crf", "18", "-pix_fmt", "yuv420p", "-movflags", "+faststart", "file:"+path)
	command.Stdin = &filmReader{film: f}
	if log, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("encoding %s: %w: %s", path, err, log)
	}
	return nil
}

// filmReader renders each frame when it is read.
type filmReader struct {
	film *Film
	next int
	rest bytes.Reader
}

func (r *filmReader) Read(p []byte) (int, error) {
	if r.rest.Len() == 0 {
		if r.next == len(r.film.Cameras) {
			return 0, io.EOF
		}
		r.rest.Reset(r.film.Frame(r.next).Pix)
		r.next++
	}
	return r.rest.Read(p)
}
