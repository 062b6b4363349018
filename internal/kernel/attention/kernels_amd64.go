package attention

import "github.com/tiepoint-sfm/tiepoint/internal/system/cpu"

var (
	avx2   = kernels{peaks: peaksAVX2, round: roundAVX2, product: productAVX2, weigh: weighAVX2}
	avx512 = kernels{peaks: peaksAVX2, round: roundAVX2, product: productAVX512, weigh: weighAVX512}
	vnni   = kernels{peaks: peaksAVX2, round: roundAVX2, product: productVNNI, weigh: weighAVX512}
)

func active() *kernels {
	switch {
	case cpu.HasVNNI():
		return &vnni
	case cpu.Active() == cpu.AVX512:
		return &avx512
	case cpu.Active() == cpu.AVX2:
		return &avx2
	}
	return &portable
}
