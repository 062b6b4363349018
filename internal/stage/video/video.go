// Package video chooses the frames of a video that are worth mapping, and
// writes them as JPEG files. The user's ffmpeg decodes the video, once.
//
// Corners are tracked on a small copy of each frame. Their motion divides the
// video into stretches, and the sharpest frame of each stretch is kept.
package video

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
)

// Version changes whenever the same video and options may give other frames.
const Version = 1

// Options say which frames are chosen.
type Options struct {
	// MaxFrames bounds the count. It is at least 2.
	MaxFrames int
	// Step scales the motion between two chosen frames: 0.5 gives twice as many.
	Step float64
	// MaxGap ends a stretch after this many frames, whatever the motion. 0 never does.
	MaxGap int
	// CropBars cuts off black bars.
	CropBars bool
}

// NewOptions returns the defaults.
func NewOptions() Options { return Options{MaxFrames: 1000, Step: 1, CropBars: true} }

// Result says what was made of a video.
type Result struct {
	// Frames are the numbers of those written, counted from 0 as they are shown.
	Frames []int `json:"frames"`
	// Decoded counts the frames that could be read.
	Decoded int `json:"decoded"`
	// Wanted is how many the motion asks for. It exceeds the count only if MaxFrames does not allow them.
	Wanted int `json:"wanted"`
	// Cuts counts the places where a frame has nothing in common with the one before.
	Cuts int `json:"cuts"`
	// Width and Height are those of the files.
	Width  int `json:"width"`
	Height int `json:"height"`
	// Cropped is set if black bars were cut off.
	Cropped bool `json:"cropped"`
	// Problem gives the cause and the remedy if all or part of the video was of no use.
	Problem string `json:"problem,omitempty"`
}

// FileName returns the name of a frame's file.
func FileName(frame int) string { return fmt.Sprintf("%06d.jpg", frame) }

// Extraction is the work on one video.
type Extraction struct {
	Options
	// Video is the path of the file, and Dir a folder that exists and takes the frames.
	Video, Dir string
	// Threads does not change the result.
	Threads int
	// Progress, if set, is given the share of the video that has been decoded.
	Progress func(share float64)
}

// badVideo is a fault of the file, as opposed to one of the machine.
type badVideo string

func (b badVideo) Error() string { return string(b) }

// Extract chooses and writes the frames. What is wrong with the video itself is
// no error, but the result's Problem.
func (f FFmpeg) Extract(ctx context.Context, e Extraction) (Result, error) {
	result, err := f.extract(ctx, e)
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	if bad, ok := errors.AsType[badVideo](err); ok {
		return Result{Problem: string(bad)}, nil
	}
	return result, err
}

func (f FFmpeg) extract(ctx context.Context, e Extraction) (Result, error) {
	source, err := f.probe(ctx, e.Video)
	if err != nil {
		return Result{}, err
	}
	d, err := f.decode(ctx, source, max(1, e.Threads))
	if err != nil {
		return Result{}, err
	}
	defer d.stop()

	files := newWriter(e, source)
	c := newChooser(e.Options, files.write)
	var result Result
	for !files.failed() {
		frame := files.spareFrame()
		if err := d.read(frame); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return Result{}, cmp.Or(files.wait(), err)
		}
		frame.number = result.Decoded
		result.Decoded++
		files.recycle(c.add(frame))
		if e.Progress != nil && source.frames > 0 {
			e.Progress(min(1, float64(result.Decoded)/source.frames))
		}
	}
	c.endShot()
	if err := files.wait(); err != nil {
		return Result{}, err
	}
	complaint, err := d.wait()
	if err != nil {
		return Result{}, err
	}

	kept := thin(c.picks, e.MaxFrames)
	for _, p := range kept {
		result.Frames = append(result.Frames, p.number)
	}
	result.Wanted, result.Cuts = c.wanted(), c.cuts
	switch {
	case result.Decoded == 0:
		return Result{}, unreadable(cmp.Or(complaint, "it has no frames"))
	case complaint != "":
		result.Problem = fmt.Sprintf("damaged or cut short (ffmpeg: %s); kept %d of the %d frames that could be read; "+
			"for the rest, copy it again from its source", complaint, len(kept), result.Decoded)
	case len(kept) == 0:
		result.Problem = fmt.Sprintf("all %d frames are blank or without detail; check that it is the right file", result.Decoded)
	}
	return result, files.finish(ctx, c.picks, kept, &result)
}

func unreadable(cause string) badVideo {
	return badVideo(fmt.Sprintf("not a video that ffmpeg can read (%s); copy it again from its source, or convert it to MP4", cause))
}
