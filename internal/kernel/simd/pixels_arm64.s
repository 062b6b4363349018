#include "textflag.h"
#include "neon_arm64.h"

// WIDEN stores eight bytes as floats in the current block of a row.
#define WIDEN(bytes, row) \
	VUXTL  bytes.B8, V4.H8; \
	VUXTL2 V4.H8, V5.S4;    \
	VUXTL  V4.H4, V4.S4;    \
	FROMUINT4S(4, 4);       \
	FROMUINT4S(5, 5);       \
	ADD    R0, row, R7;     \
	VST1   [V4.S4, V5.S4], (R7)

// LOADPHASES puts the twelve weights at R9 in V16..V27, and the limits in V28 and V29.
#define LOADPHASES \
	VLD4R.P 16(R9), [V16.S4, V17.S4, V18.S4, V19.S4]; \
	VLD4R.P 16(R9), [V20.S4, V21.S4, V22.S4, V23.S4]; \
	VLD4R.P 16(R9), [V24.S4, V25.S4, V26.S4, V27.S4]; \
	VMOVI $0, V28.B16; \
	BROADCAST($(255.0), F29, V29)

// FILTER applies both phases to V0..V5, and leaves bytes as floats in V6 and V7.
#define FILTER \
	MUL4S(6, 0, 16); \
	MUL4S(7, 0, 22); \
	VFMLA V1.S4, V17.S4, V6.S4; \
	VFMLA V1.S4, V23.S4, V7.S4; \
	VFMLA V2.S4, V18.S4, V6.S4; \
	VFMLA V2.S4, V24.S4, V7.S4; \
	VFMLA V3.S4, V19.S4, V6.S4; \
	VFMLA V3.S4, V25.S4, V7.S4; \
	VFMLA V4.S4, V20.S4, V6.S4; \
	VFMLA V4.S4, V26.S4, V7.S4; \
	VFMLA V5.S4, V21.S4, V6.S4; \
	VFMLA V5.S4, V27.S4, V7.S4; \
	ROUND4S(6, 6); \
	ROUND4S(7, 7); \
	MAX4S(6, 6, 28); \
	MAX4S(7, 7, 28); \
	MIN4S(6, 6, 29); \
	MIN4S(7, 7, 29)

// func widenNEON(dst []float32, src []uint8)
TEXT ·widenNEON(SB), NOSPLIT, $0-48
	MOVD dst_base+0(FP), R1
	MOVD src_base+24(FP), R2
	SWEEP(dst_len+8(FP), 32)
	ADD R0>>2, R2, R6
	VLD1 (R6), [V0.B8]
	WIDEN(V0, R1)
	NEXT(32)
	RET

// func splitRGBNEON(r, g, b []float32, src []uint8)
TEXT ·splitRGBNEON(SB), NOSPLIT, $0-96
	MOVD r_base+0(FP), R1
	MOVD g_base+24(FP), R2
	MOVD b_base+48(FP), R3
	MOVD src_base+72(FP), R4
	SWEEP(r_len+8(FP), 32)
	SUB R0>>2, R0, R6
	ADD R4, R6
	VLD3 (R6), [V0.B8, V1.B8, V2.B8]
	WIDEN(V0, R1)
	WIDEN(V1, R2)
	WIDEN(V2, R3)
	NEXT(32)
	RET

// func greyNEON(luma, value, r, g, b []float32)
TEXT ·greyNEON(SB), NOSPLIT, $0-120
	MOVD luma_base+0(FP), R1
	MOVD value_base+24(FP), R2
	MOVD r_base+48(FP), R3
	MOVD g_base+72(FP), R4
	MOVD b_base+96(FP), R5
	BROADCAST($(0.2989), F5, V5)
	BROADCAST($(0.587), F6, V6)
	BROADCAST($(0.114), F7, V7)
	SWEEP(luma_len+8(FP), 16)
	LOAD(0, 3)
	LOAD(1, 4)
	LOAD(2, 5)
	MUL4S(3, 0, 5)
	VFMLA V1.S4, V6.S4, V3.S4
	VFMLA V2.S4, V7.S4, V3.S4
	MAX4S(0, 0, 1)
	MAX4S(0, 0, 2)
	STORE(3, 1)
	STORE(0, 2)
	NEXT(16)
	RET

// func doubleAcrossNEON(dst, src []float32, phases *Phases, n int)
TEXT ·doubleAcrossNEON(SB), NOSPLIT, $0-64
	MOVD dst_base+0(FP), R1
	MOVD src_base+24(FP), R2
	MOVD phases+48(FP), R9
	LOADPHASES
	SWEEP(n+56(FP), 16)
	ADD R0, R2, R3
	FMOVQ 0(R3), F0
	FMOVQ 4(R3), F1
	FMOVQ 8(R3), F2
	FMOVQ 12(R3), F3
	FMOVQ 16(R3), F4
	FMOVQ 20(R3), F5
	FILTER
	ADD R0<<1, R1, R3
	VST2 [V6.S4, V7.S4], (R3)
	NEXT(16)
	RET

// func doubleDownNEON(first, second []float32, src *[6][]float32, phases *Phases)
TEXT ·doubleDownNEON(SB), NOSPLIT, $0-64
	MOVD first_base+0(FP), R1
	MOVD second_base+24(FP), R2
	MOVD src+48(FP), R9
	MOVD 0(R9), R3
	MOVD 24(R9), R4
	MOVD 48(R9), R5
	MOVD 72(R9), R6
	MOVD 96(R9), R7
	MOVD 120(R9), R8
	MOVD phases+56(FP), R9
	LOADPHASES
	SWEEP(first_len+8(FP), 16)
	LOAD(0, 3)
	LOAD(1, 4)
	LOAD(2, 5)
	LOAD(3, 6)
	LOAD(4, 7)
	LOAD(5, 8)
	FILTER
	STORE(6, 1)
	STORE(7, 2)
	NEXT(16)
	RET

// func interleaveNEON(even, odd, dst []float32)
TEXT ·interleaveNEON(SB), NOSPLIT, $0-72
	MOVD even_base+0(FP), R1
	MOVD odd_base+24(FP), R2
	MOVD dst_base+48(FP), R3
	SWEEP(even_len+8(FP), 16)
	LOAD(0, 1)
	LOAD(1, 2)
	ADD R0<<1, R3, R4
	VST2 [V0.S4, V1.S4], (R4)
	NEXT(16)
	RET
