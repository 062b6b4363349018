package simd

import (
	"runtime"

	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
)

// Peak runs rounds of float32 multiply-adds on registers alone, on the active
// path, and returns how many it did. Timing it gives the rate that the blur is
// measured against: a blur does 2·len(taps) of them for each pixel.
func Peak(rounds int) (multiplyAdds int64) {
	if rounds < 1 {
		return 0
	}
	return int64(rounds) * int64(byPath[cpu.Active()].peak(rounds))
}

// peakGo returns the multiply-adds in a round, like its twins. They are
// independent, and enough to keep every unit busy.
func peakGo(rounds int) int {
	var a, b, c, d, e, f, g, h, i, j, k, l float32 = 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12
	const half = 0.5
	for range rounds {
		a, b, c, d, e, f = a*half+1, b*half+1, c*half+1, d*half+1, e*half+1, f*half+1
		g, h, i, j, k, l = g*half+1, h*half+1, i*half+1, j*half+1, k*half+1, l*half+1
	}
	runtime.KeepAlive(a + b + c + d + e + f + g + h + i + j + k + l)
	return 12
}
