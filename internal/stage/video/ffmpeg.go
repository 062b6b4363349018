package video

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
)

// FFmpeg is the user's installation.
type FFmpeg struct{ ffmpeg, ffprobe string }

// Find looks for ffmpeg and ffprobe on the PATH. Its error says how to install them.
func Find() (FFmpeg, error) {
	var paths [2]string
	for i, name := range []string{"ffmpeg", "ffprobe"} {
		var err error
		if paths[i], err = exec.LookPath(name); err != nil {
			return FFmpeg{}, fmt.Errorf("reading video needs %s, which is not on the PATH; install it with %s", name, installCommand())
		}
	}
	return FFmpeg{paths[0], paths[1]}, nil
}

func (f FFmpeg) identity() string {
	stat, err := os.Stat(f.ffmpeg)
	if err != nil {
		return ""
	}
	return fmt.Sprint(stat.Size())
}

func installCommand() string {
	switch runtime.GOOS {
	case "darwin":
		return "`brew install ffmpeg`"
	case "windows":
		return "`winget install ffmpeg`"
	}
	return "`sudo apt install ffmpeg` or `conda install -c conda-forge ffmpeg`"
}

// containers hold their pictures themselves. Playlists, which name other files
// and which ffmpeg knows by content whatever they are called, are not among them.
const containers = "mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,asf,mxf,ogg,dv,nut,ivf,h264,hevc,m4v,yuv4mpegpipe"

// inputArguments let ffmpeg open the file at an absolute path, and nothing else.
func inputArguments(path string) []string {
	return []string{"-v", "error", "-protocol_whitelist", "file", "-format_whitelist", containers, "-i", "file:" + path}
}

// errorLog keeps the start of what a program prints. A damaged video can make that endless.
type errorLog struct{ start bytes.Buffer }

func (l *errorLog) Write(p []byte) (int, error) {
	const limit = 4096
	l.start.Write(p[:min(len(p), limit-l.start.Len())])
	return len(p), nil
}

// logSource is the "[h264 @ 0x55d0] " before a message.
var logSource = regexp.MustCompile(`\[[^\]]* @ [^\]]*\] ?`)

// complaint returns the first message, without the path of the video.
func (l *errorLog) complaint(path string) string {
	text := strings.ReplaceAll(l.start.String(), "file:"+path+": ", "")
	line, _, _ := strings.Cut(strings.TrimSpace(logSource.ReplaceAllString(text, "")), "\n")
	if strings.HasPrefix(line, "Format not on whitelist") {
		return "it is a playlist, a picture or a rare container"
	}
	return strings.ToValidUTF8(strings.TrimRight(line, ". \r"), "?")
}

// blamesInput tells a program that gave up on its input from one that was
// killed or could not start.
func blamesInput(err error) bool {
	const cannotExecute, notFound, interrupted = 126, 127, 255
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return false
	}
	code := exit.ExitCode()
	return code > 0 && code != cannotExecute && code != notFound && code != interrupted
}

func programFailed(program, path string, err error, log *errorLog) error {
	if complaint := log.complaint(path); complaint != "" {
		err = fmt.Errorf("%w: %s", err, complaint)
	}
	return fmt.Errorf("%s failed on %s (%w); check that it runs, and that memory did not run out", program, path, err)
}
