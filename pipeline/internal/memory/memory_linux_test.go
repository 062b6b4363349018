package memory

import (
	"testing"
	"testing/fstest"
)

func TestTheTightestLimitCounts(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no group": {nil, 8 << 20},
		"limit above the own group": {map[string]string{
			"proc/self/cgroup":                  "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "max\n",
			"sys/fs/cgroup/job/memory.max":      "4096\n",
		}, 4096},
		"throttled":      {map[string]string{"proc/self/cgroup": "0::/job\n", "sys/fs/cgroup/job/memory.high": "1024\n"}, 1024},
		"Slurm, by node": {map[string]string{"$SLURM_MEM_PER_NODE": "5"}, 5 << 20},
		"Slurm, by core": {map[string]string{"$SLURM_MEM_PER_NODE": "0", "$SLURM_MEM_PER_CPU": "2", "$SLURM_CPUS_ON_NODE": "3"}, 6 << 20},
		"version 1": {map[string]string{
			"proc/self/cgroup":                           "5:cpu:/\n4:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "2048\n",
		}, 2048},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal: 99999 kB\nMemAvailable:   8192 kB\n")}}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := availableIn(root, func(name string) string { return c.files["$"+name] }); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
