package video

import (
	"os"

	"golang.org/x/sys/unix"
)

// enlarge saves most of the switches between ffmpeg and its reader: a pipe
// starts with room for a fiftieth of a 1080p frame.
func enlarge(pipe *os.File) {
	const unprivilegedLimit = 1 << 20
	_, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, unprivilegedLimit)
}
