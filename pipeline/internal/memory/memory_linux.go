package memory

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

func available() int64 { return availableIn(os.DirFS("/"), os.Getenv) }

func availableIn(root fs.FS, getenv func(string) string) int64 {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name)
		return string(text)
	}
	var least int64
	lowerTo := func(number string, unit int64) {
		if n, err := strconv.ParseInt(strings.TrimSpace(number), 10, 64); err == nil && n > 0 && (least == 0 || n*unit < least) {
			least = n * unit
		}
	}
	if _, rest, found := strings.Cut(read("proc/meminfo"), "MemAvailable:"); found {
		kibibytes, _, _ := strings.Cut(rest, "kB")
		lowerTo(kibibytes, 1024)
	}
	// Without cgroups Slurm measures a task's memory, and kills it past these.
	const mebibyte = 1 << 20
	lowerTo(getenv("SLURM_MEM_PER_NODE"), mebibyte)
	if cores, err := strconv.ParseInt(getenv("SLURM_CPUS_ON_NODE"), 10, 64); err == nil && cores > 0 {
		lowerTo(getenv("SLURM_MEM_PER_CPU"), cores*mebibyte)
	}
	for line := range strings.Lines(read("proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, files := "sys/fs/cgroup", []string{"memory.max", "memory.high"}
		if len(fields) != 3 || fields[1] != "" && !slices.Contains(strings.Split(fields[1], ","), "memory") {
			continue
		} else if fields[1] != "" {
			mount, files = path.Join(mount, fields[1]), []string{"memory.limit_in_bytes"}
		}
		// Slurm sets the limit on a group above the process's own.
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			for _, file := range files {
				lowerTo(read(path.Join(mount, group, file)), 1)
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}
