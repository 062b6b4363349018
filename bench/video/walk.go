//go:build unix

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/video"
)

// walk writes dir/walk.mp4, unless it is there, and two scenes with as many of
// its frames: dir/chosen and dir/even.
func walk(ffmpeg video.FFmpeg, dir string, seed uint64) error {
	pause := func(frames int) synth.Leg { return synth.Leg{Frames: frames} }
	stroll := synth.Leg{Frames: 60, Distance: 1.5}
	turn := func(degrees float64) synth.Leg { return synth.Leg{Frames: 18, Distance: 0.45, Turn: degrees} }
	film := synth.Walk(seed, 640, 360, pause(45), stroll, turn(90), stroll, pause(75), turn(-90), stroll, pause(24))
	path, all := filepath.Join(dir, "walk.mp4"), filepath.Join(dir, "all")
	if err := os.MkdirAll(all, 0o777); err != nil {
		return err
	}
	if _, err := os.Stat(path); err != nil {
		if err := film.WriteVideo(path); err != nil {
			return err
		}
	}
	e := video.Extraction{Options: video.NewOptions(), Video: path, Dir: all}
	chosen, err := ffmpeg.Extract(context.Background(), e)
	if err != nil {
		return err
	}
	e.MaxGap = 1
	if _, err := ffmpeg.Extract(context.Background(), e); err != nil {
		return err
	}
	even := make([]int, len(chosen.Frames))
	for i := range even {
		even[i] = (2*i + 1) * chosen.Decoded / (2 * len(even))
	}
	fmt.Printf("chosen %v, cuts %d\neven   %v\n", chosen.Frames, chosen.Cuts, even)
	if err := writeScene(film, chosen.Frames, all, filepath.Join(dir, "chosen")); err != nil {
		return err
	}
	return writeScene(film, even, all, filepath.Join(dir, "even"))
}

func writeScene(film *synth.Film, frames []int, all, dir string) error {
	images := filepath.Join(dir, "images")
	if err := os.RemoveAll(images); err != nil {
		return err
	}
	if err := os.MkdirAll(images, 0o777); err != nil {
		return err
	}
	var truth synth.Scene
	for _, frame := range frames {
		truth.Cameras = append(truth.Cameras, film.Cameras[frame])
		if err := os.Link(filepath.Join(all, video.FileName(frame)), filepath.Join(images, video.FileName(frame))); err != nil {
			return err
		}
	}
	return truth.WriteModel(dir)
}
