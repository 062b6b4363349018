package video

import (
	"os"

	"golang.org/x/sys/unix"
)

// enlarge saves most of the switches between ffmpeg and its reader: a pipe
// starts with room for a fiftieth of a 1080p frame.
func enlarge(pipe *os.File) {
	const unprivilegedLimit = 1 << 20
	// Unlike Fd, this leaves the pipe with the runtime's poller.
	if raw, err := pipe.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, unprivilegedLimit) })
	}
}
