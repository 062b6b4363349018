// Package cpu chooses the vector instructions that the kernels use.
package cpu

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	syscpu "golang.org/x/sys/cpu"
)

// Path is one family of kernels.
type Path int

// The paths. On each architecture a later one is faster.
const (
	Portable Path = iota
	NEON
	AVX2
	AVX512
)

const capVariable = "TIEPOINT_CPU"

var names = []string{Portable: "portable", NEON: "neon", AVX2: "avx2", AVX512: "avx512"}

func (p Path) String() string { return names[p] }

var active, errCap = choose(Supported(), os.Getenv(capVariable))

// Active returns the path that kernels must take.
func Active() Path { return active }

// HasVNNI reports whether kernels may use AVX-512's 8-bit dot products.
func HasVNNI() bool { return active == AVX512 && syscpu.X86.HasAVX512VNNI }

// CheckEnvironment reports a value of TIEPOINT_CPU that names no path.
func CheckEnvironment() error { return errCap }

// Supported lists the paths that this machine can run, slowest first.
func Supported() []Path {
	paths := []Path{Portable}
	switch x86 := &syscpu.X86; {
	case runtime.GOARCH == "arm64":
		paths = append(paths, NEON)
	case runtime.GOARCH == "amd64" && x86.HasAVX2 && x86.HasFMA && x86.HasBMI2:
		paths = append(paths, AVX2)
		if x86.HasAVX512F && x86.HasAVX512BW && x86.HasAVX512DQ && x86.HasAVX512VL {
			paths = append(paths, AVX512)
		}
	}
	return paths
}

// Use makes a supported path the active one until restore is called. It serves
// tests and benchmarks, and no kernel may be running meanwhile.
func Use(p Path) (restore func()) {
	previous := active
	active = p
	return func() { active = previous }
}

func choose(supported []Path, limit string) (Path, error) {
	best := supported[len(supported)-1]
	if limit == "" {
		return best, nil
	}
	highest := Path(slices.Index(names, strings.ToLower(strings.TrimSpace(limit))))
	if highest < 0 {
		return best, fmt.Errorf("%s=%q names no kernel path: use one of %s, or unset it",
			capVariable, limit, strings.Join(names, ", "))
	}
	best = Portable
	for _, p := range supported {
		if p <= highest {
			best = p
		}
	}
	return best, nil
}
