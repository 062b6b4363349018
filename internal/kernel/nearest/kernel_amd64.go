package nearest

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

var (
	narrowAVX2 = kernel{rows: 6, columns: 32, perStep: 2, offset: smallValue, narrow: true, scan: scanNarrowAVX2}
	wideAVX2   = kernel{rows: 6, columns: 16, perStep: 2, words: true, scan: scanWideAVX2}
	vnni       = kernel{rows: 12, columns: 32, perStep: 4, offset: 127, scan: scanVNNI}
)

// chooseKernel returns nil for the portable path.
func chooseKernel(small func() bool) *kernel {
	switch {
	case cpu.HasVNNI():
		return &vnni
	case cpu.Active() < cpu.AVX2:
		return nil
	case small():
		return &narrowAVX2
	}
	return &wideAVX2
}

func sift(keys, values []int32, depth int, shift, mask, tag int32) {
	if cpu.Active() >= cpu.AVX2 {
		siftAVX2(keys, values, depth, shift, mask, tag)
		return
	}
	siftPortable(keys, values, depth, shift, mask, tag)
}

func squaredToEach(dst []int32, query, vectors []int8, stride int) {
	if cpu.Active() >= cpu.AVX2 && vectorised(dst, query, vectors, stride) {
		squaredToEachAVX2(dst, query, vectors, stride)
		return
	}
	squaredToEachPortable(dst, query, vectors, stride)
}

// Peak runs the active path's fastest 8-bit multiply-add on registers alone,
// for about a microsecond a round. It returns the number of multiply-adds done,
// which is 0 on a path that has no such loop.
func Peak(rounds int) (multiplyAdds int64) {
	const turns, vectors = 512, 12
	switch {
	case rounds <= 0:
	case cpu.HasVNNI():
		peakVNNI(rounds * turns)
		return int64(rounds) * turns * vectors * 64
	case cpu.Active() >= cpu.AVX2:
		peakAVX2(rounds * turns)
		return int64(rounds) * turns * vectors * 32
	}
	return 0
}

//go:noescape
func scanNarrowAVX2(s *strip)

//go:noescape
func scanWideAVX2(s *strip)

//go:noescape
func scanVNNI(s *strip)

//go:noescape
func siftAVX2(keys, values []int32, depth int, shift, mask, tag int32)

//go:noescape
func squaredToEachAVX2(dst []int32, query, vectors []int8, stride int)

func peakAVX2(turns int)

func peakVNNI(turns int)
