package realpath

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/windows"
)

// resolve asks the system, since filepath.EvalSymlinks leaves a junction
// unresolved and refuses a path that goes on through one.
func resolve(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	buffer := make([]uint16, windows.MAX_LONG_PATH)
	length, err := windows.GetFinalPathNameByHandle(windows.Handle(file.Fd()), &buffer[0], uint32(len(buffer)), 0)
	if err != nil || int(length) >= len(buffer) {
		// RAM disks, some shares and volumes without a letter have no such name.
		return filepath.Abs(path)
	}
	final := windows.UTF16ToString(buffer[:length])
	if share, found := strings.CutPrefix(final, `\\?\UNC\`); found {
		return `\\` + share, nil
	}
	return strings.TrimPrefix(final, `\\?\`), nil
}
