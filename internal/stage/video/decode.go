package video

import (
	"bufio"
	"context"
	"fmt"
	"image"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// frame is a decoded picture: upright, 8-bit 4:2:0, in the video's own colours.
type frame struct {
	*image.YCbCr
	number int
	// fullRange is set if black is 0 and white 255, not 16 and 235.
	fullRange bool
}

func (f *frame) luma() plane { return plane{f.Y, f.Rect.Dx(), f.Rect.Dy()} }

// decoder reads frames from a running ffmpeg, as YUV4MPEG2.
type decoder struct {
	command *exec.Cmd
	path    string
	log     errorLog
	pipe    *os.File
	output  *bufio.Reader

	bounds    image.Rectangle
	fullRange bool
}

func (f FFmpeg) decode(ctx context.Context, s source, threads int) (*decoder, error) {
	pipe, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer input.Close()
	enlarge(pipe)
	d := &decoder{path: s.path, pipe: pipe, output: bufio.NewReaderSize(pipe, 512)}
	d.command = exec.CommandContext(ctx, f.ffmpeg, decodeArguments(s, threads)...)
	d.command.Stdout, d.command.Stderr = input, &d.log
	if err := d.command.Start(); err != nil {
		pipe.Close()
		return nil, programFailed(f.ffmpeg, s.path, err, &d.log)
	}
	return d, nil
}

// decodeArguments leave the rotation tag to ffmpeg, which applies it before any filter.
func decodeArguments(s source, threads int) []string {
	const mostThreads = 16 // ffmpeg's own limit when it chooses; each holds frames
	count := strconv.Itoa(min(threads, mostThreads))
	var filters []string
	if s.interlaced() {
		filters = append(filters, "yadif=deint=interlaced")
	}
	if aspect := ratio(s.PixelAspect); aspect > 0 && aspect != 1 {
		// COLMAP's usual models have one focal length, so pixels must be square.
		filters = append(filters, "scale='round(iw*max(sar,1))':'round(ih/min(sar,1))'")
	}
	filters = append(filters, "format=yuv420p|yuvj420p")
	// Without this, a variable frame rate is evened out by repeating and dropping frames.
	keepFrames := "-vsync"
	if s.hasFPSMode {
		keepFrames = "-fps_mode"
	}
	arguments := []string{"-nostdin", "-threads", count, "-filter_threads", count, "-fflags", "+discardcorrupt"}
	return append(append(arguments, inputArguments(s.path)...),
		"-map", fmt.Sprintf("0:%d", s.Index), "-vf", strings.Join(filters, ","), keepFrames, "passthrough",
		"-f", "yuv4mpegpipe", "pipe:1")
}

// read fills f with the next frame. It returns io.EOF after the last whole one.
func (d *decoder) read(f *frame) error {
	if d.bounds.Empty() {
		if err := d.readHeader(); err != nil {
			return err
		}
	}
	if _, err := d.output.ReadSlice('\n'); err != nil {
		return err
	}
	if f.YCbCr == nil {
		f.YCbCr, f.fullRange = image.NewYCbCr(d.bounds, image.YCbCrSubsampleRatio420), d.fullRange
	}
	for _, samples := range [][]uint8{f.Y, f.Cb, f.Cr} {
		if _, err := io.ReadFull(d.output, samples); err != nil {
			return io.EOF
		}
	}
	return nil
}

func (d *decoder) readHeader() error {
	line, err := d.output.ReadSlice('\n')
	if err != nil {
		return err
	}
	var width, height int
	if _, err := fmt.Sscanf(string(line), "YUV4MPEG2 W%d H%d", &width, &height); err != nil {
		return fmt.Errorf("%s printed %q in place of frames: check that it is ffmpeg", d.command.Path, line)
	}
	d.bounds, d.fullRange = image.Rect(0, 0, width, height), strings.Contains(string(line), "XCOLORRANGE=FULL")
	return checkSize(width, height)
}

// wait returns what ffmpeg found wrong with the video, once all frames are read.
func (d *decoder) wait() (complaint string, err error) {
	err = d.command.Wait()
	complaint = d.log.complaint(d.path)
	if err != nil && (!blamesInput(err) || complaint == "") {
		return "", programFailed(d.command.Path, d.path, err, &d.log)
	}
	return complaint, nil
}

func (d *decoder) stop() {
	if d.command.ProcessState == nil {
		_ = d.command.Process.Kill()
		_ = d.command.Wait()
	}
	d.pipe.Close()
}
