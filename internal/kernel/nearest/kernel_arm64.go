package nearest

import (
	syscpu "golang.org/x/sys/cpu"

	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
)

var (
	dotNEON = kernel{rows: 4, columns: 16, perStep: 4, offset: -1, scan: scanDotNEON}
	// wideNEON serves cores that have no SDOT, such as the Cortex-A72.
	wideNEON = kernel{rows: 4, columns: 16, perStep: 2, words: true, scan: scanWideNEON}
)

// chooseKernel returns nil for the portable path.
func chooseKernel(func() bool) *kernel {
	switch {
	case cpu.Active() != cpu.NEON:
		return nil
	case syscpu.ARM64.HasASIMDDP:
		return &dotNEON
	}
	return &wideNEON
}

func sift(keys, values []int32, depth int, shift, mask, tag int32) {
	if cpu.Active() == cpu.NEON {
		siftNEON(keys, values, depth, shift, mask, tag)
		return
	}
	siftPortable(keys, values, depth, shift, mask, tag)
}

func squaredToEach(dst []int32, query, vectors []int8, stride int) {
	if cpu.Active() == cpu.NEON && vectorised(dst, query, vectors, stride) {
		squaredToEachNEON(dst, query, vectors, stride)
		return
	}
	squaredToEachPortable(dst, query, vectors, stride)
}

//go:noescape
func scanDotNEON(s *strip)

//go:noescape
func scanWideNEON(s *strip)

//go:noescape
func siftNEON(keys, values []int32, depth int, shift, mask, tag int32)

//go:noescape
func squaredToEachNEON(dst []int32, query, vectors []int8, stride int)
