//go:build unix

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/video"
)

// cost prints a row for each video. Peak memory is that of all rows so far, in
// Linux's unit, so give the shortest video first.
func cost(ffmpeg video.FFmpeg, paths []string) error {
	out, err := os.MkdirTemp("", "tiepoint-video")
	if err != nil {
		return err
	}
	defer os.RemoveAll(out)
	fmt.Println("| Video | Frames | Chosen | Decoding, s | Choosing, s | Ratio | Peak MiB, tiepoint | Peak MiB, ffmpeg |\n|---|---|---|---|---|---|---|---|")
	for i, path := range paths {
		start := cpuSeconds()
		if err := exec.Command("ffmpeg", "-v", "error", "-threads", "1", "-i", "file:"+path, "-an", "-f", "null", "-").Run(); err != nil {
			return fmt.Errorf("decoding %s: %w", path, err)
		}
		decoding := cpuSeconds() - start
		entry, err := video.NewCache(filepath.Join(out, fmt.Sprint(i)), video.NewOptions()).Get(context.Background(), ffmpeg, path, 1, nil)
		if err != nil {
			return err
		}
		choosing := cpuSeconds() - start - decoding
		fmt.Printf("| %s | %d | %d | %.2f | %.2f | %.2f | %d | %d |\n", filepath.Base(path), entry.Decoded, len(entry.Frames),
			decoding, choosing, choosing/decoding, usage(syscall.RUSAGE_SELF).Maxrss>>10, usage(syscall.RUSAGE_CHILDREN).Maxrss>>10)
	}
	return nil
}

func usage(who int) (u syscall.Rusage) {
	_ = syscall.Getrusage(who, &u)
	return u
}

// cpuSeconds counts this process and its finished children.
func cpuSeconds() float64 {
	self, children := usage(syscall.RUSAGE_SELF), usage(syscall.RUSAGE_CHILDREN)
	return time.Duration(self.Utime.Nano() + self.Stime.Nano() + children.Utime.Nano() + children.Stime.Nano()).Seconds()
}
