package nolocks

import (
	"fmt"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Errors holds what network file systems answer to a lock, by name.
var Errors = map[string]unix.Errno{"EBADF": unix.EBADF, "ENOSYS": unix.ENOSYS, "ENOLCK": unix.ENOLCK}

// Apply makes every flock and fcntl lock of this process fail from now on, if
// [Variable] names an error.
func Apply() {
	errno, wanted := Errors[os.Getenv(Variable)]
	if !wanted {
		return
	}
	const (
		load, equals, answer     = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, unix.BPF_RET | unix.BPF_K
		callAt, secondArgumentAt = 0, 24
	)
	filter := []unix.SockFilter{
		{Code: load, K: callAt},
		{Code: equals, K: unix.SYS_FLOCK, Jt: 5},
		{Code: equals, K: unix.SYS_FCNTL, Jf: 5},
		{Code: load, K: secondArgumentAt},
		{Code: equals, K: unix.F_GETLK, Jt: 2},
		{Code: equals, K: unix.F_SETLK, Jt: 1},
		{Code: equals, K: unix.F_SETLKW, Jf: 1},
		{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(errno)},
		{Code: answer, K: unix.SECCOMP_RET_ALLOW},
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		panic(err)
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if _, _, failure := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC,
		uintptr(unsafe.Pointer(&program))); failure != 0 {
		panic(fmt.Errorf("seccomp: %w", failure))
	}
}
