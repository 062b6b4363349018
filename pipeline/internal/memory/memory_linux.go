package memory

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

func available() int64 { return availableIn(os.DirFS("/")) }

func availableIn(root fs.FS) int64 {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name)
		return string(text)
	}
	var least int64
	lowerTo := func(number string, unit int64) {
		if n, err := strconv.ParseInt(strings.TrimSpace(number), 10, 64); err == nil && (least == 0 || n*unit < least) {
			least = n * unit
		}
	}
	if _, rest, found := strings.Cut(read("proc/meminfo"), "MemAvailable:"); found {
		kibibytes, _, _ := strings.Cut(rest, "kB")
		lowerTo(kibibytes, 1024)
	}
	for line := range strings.Lines(read("proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, file := "sys/fs/cgroup", "memory.max"
		if len(fields) != 3 || (fields[1] != "" && fields[1] != "memory") {
			continue
		} else if fields[1] == "memory" {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		}
		// Slurm sets the limit on a group above the process's own.
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			lowerTo(read(path.Join(mount, group, file)), 1)
			if group == "/" {
				break
			}
		}
	}
	return least
}
