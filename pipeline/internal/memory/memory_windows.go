package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var globalMemoryStatus = windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")

func available() int64 {
	// This is MEMORYSTATUSEX.
	var status struct {
		length, _       uint32
		_, freePhysical uint64
		_               [5]uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	if succeeded, _, _ := globalMemoryStatus.Call(uintptr(unsafe.Pointer(&status))); succeeded == 0 {
		return 0
	}
	return int64(status.freePhysical)
}
