#include "textflag.h"
#include "neon_arm64.h"

// FEED adds a weight times the four vectors V0..V3 to four sums.
#define FEED(weight, a, b, c, d) \
	VFMLA V0.S4, weight.S4, a.S4; \
	VFMLA V1.S4, weight.S4, b.S4; \
	VFMLA V2.S4, weight.S4, c.S4; \
	VFMLA V3.S4, weight.S4, d.S4

#define CLEAR(a, b, c, d) \
	VMOVI $0, a.B16; \
	VMOVI $0, b.B16; \
	VMOVI $0, c.B16; \
	VMOVI $0, d.B16

// LOADROW fills V0..V3 from the next row of the list at R5.
#define LOADROW \
	MOVD.P 24(R5), R6; \
	ADD    R0, R6;     \
	VLD1   (R6), [V0.S4, V1.S4, V2.S4, V3.S4]

// func convolveRowNEON(dst, src, taps []float32)
TEXT ·convolveRowNEON(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R1
	MOVD src_base+24(FP), R2
	MOVD taps_base+48(FP), R3
	MOVD taps_len+56(FP), R4
	ADD R4<<2, R3, R4
	SWEEP(dst_len+8(FP), 128)
	CLEAR(V16, V17, V18, V19)
	CLEAR(V20, V21, V22, V23)
	ADD R0, R2, R5
	MOVD R3, R7

tap:
	VLD1R.P 4(R7), [V4.S4]
	VLD1 (R5), [V0.S4, V1.S4, V2.S4, V3.S4]
	FEED(V4, V16, V17, V18, V19)
	ADD $64, R5, R6
	VLD1 (R6), [V0.S4, V1.S4, V2.S4, V3.S4]
	FEED(V4, V20, V21, V22, V23)
	ADD $4, R5
	CMP R4, R7
	BNE tap

	ADD R0, R1, R6
	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(R6)
	VST1 [V20.S4, V21.S4, V22.S4, V23.S4], (R6)
	NEXT(128)
	RET

// func convolveColumnsNEON(dst, src [][]float32, taps []float32, n int)
TEXT ·convolveColumnsNEON(SB), NOSPLIT, $0-80
	MOVD dst_base+0(FP), R1
	MOVD src_base+24(FP), R2
	MOVD taps_base+48(FP), R3
	MOVD taps_len+56(FP), R4
	ADD R4<<2, R3, R4
	SWEEP(n+72(FP), 64)
	CLEAR(V16, V17, V18, V19)
	CLEAR(V20, V21, V22, V23)
	CLEAR(V24, V25, V26, V27)
	CLEAR(V28, V29, V30, V31)
	MOVD R2, R5
	MOVD R3, R7

	// V4..V7 hold the current row's weight in each of the four outputs.
	VLD3R.P 12(R7), [V8.S4, V9.S4, V10.S4]
	LOADROW
	FEED(V8, V16, V17, V18, V19)
	LOADROW
	FEED(V9, V16, V17, V18, V19)
	FEED(V8, V20, V21, V22, V23)
	LOADROW
	FEED(V10, V16, V17, V18, V19)
	FEED(V9, V20, V21, V22, V23)
	FEED(V8, V24, V25, V26, V27)
	VMOV V10.B16, V5.B16
	VMOV V9.B16, V6.B16
	VMOV V8.B16, V7.B16
	B test

row:
	VLD1R.P 4(R7), [V4.S4]
	LOADROW
	FEED(V4, V16, V17, V18, V19)
	FEED(V5, V20, V21, V22, V23)
	FEED(V6, V24, V25, V26, V27)
	FEED(V7, V28, V29, V30, V31)
	VMOV V6.B16, V7.B16
	VMOV V5.B16, V6.B16
	VMOV V4.B16, V5.B16

test:
	CMP R4, R7
	BNE row

	LOADROW
	FEED(V5, V20, V21, V22, V23)
	FEED(V6, V24, V25, V26, V27)
	FEED(V7, V28, V29, V30, V31)
	LOADROW
	FEED(V5, V24, V25, V26, V27)
	FEED(V6, V28, V29, V30, V31)
	LOADROW
	FEED(V5, V28, V29, V30, V31)

	MOVD 0(R1), R6
	ADD R0, R6
	VST1 [V16.S4, V17.S4, V18.S4, V19.S4], (R6)
	MOVD 24(R1), R6
	ADD R0, R6
	VST1 [V20.S4, V21.S4, V22.S4, V23.S4], (R6)
	MOVD 48(R1), R6
	ADD R0, R6
	VST1 [V24.S4, V25.S4, V26.S4, V27.S4], (R6)
	MOVD 72(R1), R6
	ADD R0, R6
	VST1 [V28.S4, V29.S4, V30.S4, V31.S4], (R6)
	NEXT(64)
	RET

// func peakNEON(rounds int) (perRound int)
TEXT ·peakNEON(SB), NOSPLIT, $0-16
	MOVD rounds+0(FP), R0
	CLEAR(V0, V1, V2, V3)
	CLEAR(V16, V17, V18, V19)
	CLEAR(V20, V21, V22, V23)
	CLEAR(V24, V25, V26, V27)
	CLEAR(V28, V29, V30, V31)

round:
	FEED(V0, V16, V17, V18, V19)
	FEED(V0, V20, V21, V22, V23)
	FEED(V0, V24, V25, V26, V27)
	FEED(V0, V28, V29, V30, V31)
	SUBS $1, R0
	BNE round
	MOVD $64, R0
	MOVD R0, perRound+8(FP)
	RET
