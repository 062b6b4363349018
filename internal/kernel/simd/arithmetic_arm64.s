#include "textflag.h"
#include "neon_arm64.h"

// func subtractNEON(dst, a, b []float32)
TEXT ·subtractNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R1
	MOVD a_base+24(FP), R2
	MOVD b_base+48(FP), R3
	SWEEP(dst_len+8(FP), 16)
	LOAD(0, 2)
	LOAD(1, 3)
	SUB4S(0, 0, 1)
	STORE(0, 1)
	NEXT(16)
	RET

// func strongerDifferenceNEON(dst, a1, a0, b1, b0 []float32)
TEXT ·strongerDifferenceNEON(SB), NOSPLIT, $0-120
	MOVD dst_base+0(FP), R1
	MOVD a1_base+24(FP), R2
	MOVD a0_base+48(FP), R3
	MOVD b1_base+72(FP), R4
	MOVD b0_base+96(FP), R5
	SWEEP(dst_len+8(FP), 16)
	LOAD(0, 2)
	LOAD(1, 3)
	LOAD(2, 4)
	LOAD(3, 5)
	SUB4S(0, 0, 1)
	SUB4S(2, 2, 3)
	ABSGREATER4S(1, 2, 0)
	VBIT V1.B16, V2.B16, V0.B16
	STORE(0, 1)
	NEXT(16)
	RET

// func hypotNEON(dst, x, y []float32)
TEXT ·hypotNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R1
	MOVD x_base+24(FP), R2
	MOVD y_base+48(FP), R3
	SWEEP(dst_len+8(FP), 16)
	LOAD(0, 2)
	LOAD(1, 3)
	MUL4S(0, 0, 0)
	VFMLA V1.S4, V1.S4, V0.S4
	SQRT4S(0, 0)
	STORE(0, 1)
	NEXT(16)
	RET

// func exceedsNEON(dst, src []float32, threshold float32)
TEXT ·exceedsNEON(SB), NOSPLIT, $0-52
	MOVD dst_base+0(FP), R1
	MOVD src_base+24(FP), R2
	BROADCAST(threshold+48(FP), F1, V1)
	BROADCAST($(1.0), F2, V2)
	SWEEP(dst_len+8(FP), 16)
	LOAD(0, 2)
	GREATER4S(0, 0, 1)
	VAND V2.B16, V0.B16, V0.B16
	STORE(0, 1)
	NEXT(16)
	RET

// func productsNEON(xx, xy, yy, x, y, weight []float32)
TEXT ·productsNEON(SB), NOSPLIT, $0-144
	MOVD xx_base+0(FP), R1
	MOVD xy_base+24(FP), R2
	MOVD yy_base+48(FP), R3
	MOVD x_base+72(FP), R4
	MOVD y_base+96(FP), R5
	MOVD weight_base+120(FP), R6
	SWEEP(xx_len+8(FP), 16)
	LOAD(0, 4)
	LOAD(1, 5)
	LOAD(2, 6)
	MUL4S(0, 0, 2)
	MUL4S(1, 1, 2)
	MUL4S(2, 0, 0)
	MUL4S(3, 0, 1)
	MUL4S(4, 1, 1)
	STORE(2, 1)
	STORE(3, 2)
	STORE(4, 3)
	NEXT(16)
	RET

// func invariantsNEON(det, trace2, xx, xy, yy []float32)
TEXT ·invariantsNEON(SB), NOSPLIT, $0-120
	MOVD det_base+0(FP), R1
	MOVD trace2_base+24(FP), R2
	MOVD xx_base+48(FP), R3
	MOVD xy_base+72(FP), R4
	MOVD yy_base+96(FP), R5
	SWEEP(det_len+8(FP), 16)
	LOAD(0, 3)
	LOAD(1, 4)
	LOAD(2, 5)
	MUL4S(3, 0, 2)
	VFMLS V1.S4, V1.S4, V3.S4
	ADD4S(4, 0, 2)
	MUL4S(4, 4, 4)
	STORE(3, 1)
	STORE(4, 2)
	NEXT(16)
	RET

// func addScaledNEON(dst, a, b []float32, factor float32)
TEXT ·addScaledNEON(SB), NOSPLIT, $0-76
	MOVD dst_base+0(FP), R1
	MOVD a_base+24(FP), R2
	MOVD b_base+48(FP), R3
	BROADCAST(factor+72(FP), F2, V2)
	SWEEP(dst_len+8(FP), 16)
	LOAD(0, 2)
	LOAD(1, 3)
	VFMLA V1.S4, V2.S4, V0.S4
	STORE(0, 1)
	NEXT(16)
	RET

// func sumsNEON(src []float32) (sum, squares float64)
TEXT ·sumsNEON(SB), NOSPLIT, $0-40
	MOVD src_base+0(FP), R1
	VMOVI $0, V4.B16
	VMOVI $0, V5.B16
	VMOVI $0, V6.B16
	VMOVI $0, V7.B16
	SWEEP(src_len+8(FP), 16)
	LOAD(0, 1)
	LOWERTO2D(1, 0)
	UPPERTO2D(2, 0)
	ADD2D(4, 4, 1)
	ADD2D(5, 5, 2)
	VFMLA V1.D2, V1.D2, V6.D2
	VFMLA V2.D2, V2.D2, V7.D2
	NEXT(16)
	ADD2D(4, 4, 5)
	ADD2D(6, 6, 7)
	TOTAL2D(4, 4)
	TOTAL2D(6, 6)
	FMOVD F4, sum+24(FP)
	FMOVD F6, squares+32(FP)
	RET
