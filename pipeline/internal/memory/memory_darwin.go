package memory

import "golang.org/x/sys/unix"

// macOS keeps no count of free memory that means much, so half of all is taken.
func available() int64 {
	total, _ := unix.SysctlUint64("hw.memsize")
	return int64(total / 2)
}
