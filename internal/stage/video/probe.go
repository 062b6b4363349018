package video

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Limits of size, checked before any frame is decoded. 8K has half of maxPixels.
const (
	minSide   = 64
	maxSide   = 16384
	maxPixels = 1 << 26
)

// source is a video's picture stream, as its header describes it.
type source struct {
	stream
	// path is absolute.
	path string
	// frames is an estimate, or 0.
	frames float64
	// hasFPSMode is set from ffmpeg 5.1 on, which renamed -vsync.
	hasFPSMode bool
}

// stream has ffprobe's fields.
type stream struct {
	Index       int    `json:"index"`
	Width       int    `json:"width"`
	Height      int    `json:"height"`
	PixelAspect string `json:"sample_aspect_ratio"`
	FieldOrder  string `json:"field_order"`
	FrameRate   string `json:"avg_frame_rate"`
	Matrix      string `json:"color_space"`
	Transfer    string `json:"color_transfer"`
	Primaries   string `json:"color_primaries"`
	SideData    []struct {
		Projection string `json:"projection"`
	} `json:"side_data_list"`
}

func (s stream) interlaced() bool {
	return slices.Contains([]string{"tt", "bb", "tb", "bt"}, s.FieldOrder)
}

func (s stream) equirectangular() bool {
	for _, data := range s.SideData {
		if data.Projection == "equirectangular" {
			return true
		}
	}
	return false
}

func (f FFmpeg) probe(ctx context.Context, path string) (source, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return source{}, err
	}
	switch stat, err := os.Stat(path); {
	case err != nil:
		return source{}, err
	case !stat.Mode().IsRegular():
		return source{}, badVideo("not a regular file; give a video on disk, not a pipe or device")
	case stat.Size() == 0:
		return source{}, badVideo("the file is empty; copy it again from its source")
	}
	// "V" leaves out cover pictures and thumbnails.
	command := exec.CommandContext(ctx, f.ffprobe, append(inputArguments(path), "-select_streams", "V",
		"-show_streams", "-show_entries", "format=duration", "-show_library_versions", "-of", "json")...)
	var log errorLog
	command.Stderr = &log
	output, err := command.Output()
	if blamesInput(err) {
		return source{}, unreadable(log.complaint(path))
	}
	var found struct {
		Streams []stream
		Format  struct{ Duration string }
		Library []struct {
			Name         string
			Major, Minor int
		} `json:"library_versions"`
	}
	if err := cmp.Or(err, json.Unmarshal(output, &found)); err != nil {
		return source{}, programFailed(f.ffprobe, path, err, &log)
	}
	if len(found.Streams) == 0 {
		return source{}, badVideo("it holds no picture stream; check that it is the right file, and whole")
	}
	s := source{path: path}
	s.stream = slices.MaxFunc(found.Streams, func(a, b stream) int { return cmp.Compare(a.Width*a.Height, b.Width*b.Height) })
	if s.Width == 0 {
		return source{}, unreadable(cmp.Or(log.complaint(path), "its frames have no size"))
	}
	seconds, _ := strconv.ParseFloat(found.Format.Duration, 64)
	s.frames = seconds * ratio(s.FrameRate)
	for _, library := range found.Library {
		if library.Name == "libavformat" {
			s.hasFPSMode = library.Major > 59 || library.Major == 59 && library.Minor >= 27
		}
	}
	return s, checkSize(s.Width, s.Height)
}

func checkSize(width, height int) error {
	switch {
	case min(width, height) < minSide:
		return badVideo(fmt.Sprintf("%dx%d pixels are too few to match; use a video of at least %dx%d", width, height, minSide, minSide))
	case max(width, height) > maxSide || width*height > maxPixels:
		return badVideo(fmt.Sprintf("%dx%d pixels are over the limit of %d million, or of %d a side; reduce the video",
			width, height, maxPixels/1_000_000, maxSide))
	}
	return nil
}

// ratio reads "30000/1001" or "4:3", and gives 0 for anything else.
func ratio(text string) float64 {
	var above, below int
	if _, err := fmt.Sscanf(strings.Replace(text, ":", "/", 1), "%d/%d", &above, &below); err != nil || below == 0 {
		return 0
	}
	return float64(above) / float64(below)
}
