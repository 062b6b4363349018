#include "textflag.h"
#include "neon_arm64.h"

// ANY jumps to the label "none" unless a lane of V0 is set.
#define ANY \
	VMOV V0.D[0], R20;  \
	VMOV V0.D[1], R21;  \
	ORR  R20, R21, R22; \
	CBZ  R22, none

// KEEP stores the index of a lane at R1, and moves R1 on if a bit is set.
#define KEEP(lane, bits, bit) \
	ADD  $lane, R19, R22;     \
	MOVW R22, (R1);           \
	UBFX $bit, bits, $1, R22; \
	ADD  R22<<2, R1

// COLLECT appends the indices of the set lanes of V0 at R1.
#define COLLECT \
	ANY;              \
	LSR $2, R0, R19;  \
	KEEP(0, R20, 0);  \
	KEEP(1, R20, 32); \
	KEEP(2, R21, 0);  \
	KEEP(3, R21, 32)

// BEATS clears the lanes of V0 in which neither V1 nor V2 passes a test against
// the values at an offset from R10 and R11.
#define BEATS(test, offset) \
	FMOVQ offset(R10), F3;        \
	FMOVQ offset(R11), F4;        \
	test(3, 1, 3);                \
	test(4, 2, 4);                \
	VORR  V3.B16, V4.B16, V3.B16; \
	VAND  V3.B16, V0.B16, V0.B16

// func unbeatenNEON(dst []int32, a, b *[3][]float32, gate []float32, threshold float32) int
TEXT ·unbeatenNEON(SB), NOSPLIT, $0-80
	MOVD dst_base+0(FP), R1
	MOVD a+24(FP), R2
	MOVD b+32(FP), R3
	MOVD 0(R2), R4
	MOVD 24(R2), R5
	MOVD 48(R2), R6
	MOVD 0(R3), R7
	MOVD 24(R3), R8
	MOVD 48(R3), R9
	MOVD gate_base+40(FP), R2
	BROADCAST(threshold+64(FP), F7, V7)
	SWEEP(dst_len+8(FP), 16)
	LOAD(0, 2)
	GREATER4S(0, 0, 7)
	ANY
	ADD R0, R5, R10
	ADD R0, R8, R11
	FMOVQ 4(R10), F1
	FMOVQ 4(R11), F2
	BEATS(GREATER4S, 0)
	BEATS(NOTLESS4S, 8)
	ADD R0, R4, R10
	ADD R0, R7, R11
	BEATS(GREATER4S, 0)
	BEATS(GREATER4S, 4)
	BEATS(GREATER4S, 8)
	ADD R0, R6, R10
	ADD R0, R9, R11
	BEATS(NOTLESS4S, 0)
	BEATS(NOTLESS4S, 4)
	BEATS(NOTLESS4S, 8)
	COLLECT

none:
	NEXT(16)
	MOVD dst_base+0(FP), R2
	SUB R2, R1
	LSR $2, R1
	MOVD R1, ret+72(FP)
	RET

// func extremaNEON(dst []int32, rows *[9][]float32, threshold float32) int
TEXT ·extremaNEON(SB), NOSPLIT, $0-48
	MOVD dst_base+0(FP), R1
	MOVD rows+24(FP), R2
	BROADCAST(threshold+32(FP), F7, V7)
	VMOVI $0, V16.B16
	SWEEP(dst_len+8(FP), 16)
	MOVD 96(R2), R4
	ADD R0, R4
	FMOVQ 4(R4), F1
	VMOV V1.B16, V2.B16
	VMOV V1.B16, V3.B16
	MOVD R2, R3
	MOVD $9, R5

row:
	MOVD.P 24(R3), R4
	ADD R0, R4
	FMOVQ (R4), F4
	FMOVQ 4(R4), F5
	FMOVQ 8(R4), F6
	MAX4S(17, 4, 5)
	MIN4S(18, 4, 5)
	MAX4S(17, 17, 6)
	MIN4S(18, 18, 6)
	MAX4S(2, 2, 17)
	MIN4S(3, 3, 18)
	SUBS $1, R5
	BNE row

	// A positive centre must be the highest, and a negative one the lowest.
	NOTLESS4S(2, 1, 2)
	NOTLESS4S(3, 3, 1)
	GREATER4S(4, 1, 16)
	VBIT V4.B16, V2.B16, V3.B16
	ABSGREATER4S(0, 1, 7)
	VAND V3.B16, V0.B16, V0.B16
	COLLECT

none:
	NEXT(16)
	MOVD dst_base+0(FP), R2
	SUB R2, R1
	LSR $2, R1
	MOVD R1, ret+40(FP)
	RET
