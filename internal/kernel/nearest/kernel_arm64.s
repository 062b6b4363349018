#include "go_asm.h"
#include "textflag.h"

// A tile is four rows of four vectors, in V16 to V31. The other registers:
//	R0 the strip            R1 next row operands       V0    row operands
//	R3 row minima           R2 next column operands    V1-V4 column operands
//	R4 next column minima   R7 tiles left              V5-V8 scratch
//	R9 scratch              R8 steps left

// Go's assembler lacks these instructions. The arguments are register numbers.
#define SMAX(d, n, m) WORD $(0x4ea06400 | (m)<<16 | (n)<<5 | (d))
#define SMIN(d, n, m) WORD $(0x4ea06c00 | (m)<<16 | (n)<<5 | (d))
#define SSHL(d, n, m) WORD $(0x4ea04400 | (m)<<16 | (n)<<5 | (d))
#define SABD(d, n, m) WORD $(0x4e207400 | (m)<<16 | (n)<<5 | (d))
#define SQUARE(d, n, upper) WORD $(0x2e20c000 | (upper)<<30 | (n)<<16 | (n)<<5 | (d))
#define UADALP(d, n) WORD $(0x6e606800 | (n)<<5 | (d))

// These multiply Vn by one lane of V0, and add to Vd.
#define SDOT(d, n, lane) WORD $(0x4f80e000 | ((lane)&1)<<21 | ((lane)>>1)<<11 | (n)<<5 | (d))
#define SMLAL(d, n, upper, lane) WORD $(0x0f402000 | (upper)<<30 | ((lane)&3)<<20 | ((lane)>>2)<<11 | (n)<<5 | (d))

#define ENTER \
	MOVD strip_columns(R0), R2      \
	MOVD strip_rowMinima(R0), R3    \
	MOVD strip_columnMinima(R0), R4 \
	MOVD strip_tiles(R0), R7

#define ROWS(F) \
	F(0, V16, V17, V18, V19) \
	F(1, V20, V21, V22, V23) \
	F(2, V24, V25, V26, V27) \
	F(3, V28, V29, V30, V31)

#define LOAD \
	VLD1.P 16(R1), [V0.S4] \
	VLD1.P 64(R2), [V1.S4, V2.S4, V3.S4, V4.S4]

#define START_ROW(row, a, b, c, d) \
	VDUP V0.S[row], V5.S4   \
	VADD V1.S4, V5.S4, a.S4 \
	VADD V2.S4, V5.S4, b.S4 \
	VADD V3.S4, V5.S4, c.S4 \
	VADD V4.S4, V5.S4, d.S4

#define START \
	MOVD strip_rows(R0), R1  \
	MOVD strip_steps(R0), R8 \
	LOAD                     \
	ROWS(START_ROW)

#define LOWER(minima, values) \
	SMIN(minima, minima, values)       \
	SMIN(minima+1, minima+1, values+1) \
	SMIN(minima+2, minima+2, values+2) \
	SMIN(minima+3, minima+3, values+3)

#define KEEP_ROW(row, a, b, c, d) \
	VLD1   (R9), [V5.S4, V6.S4, V7.S4, V8.S4] \
	LOWER(1, 16+4*row)                        \
	LOWER(5, 16+4*row)                        \
	VST1.P [V5.S4, V6.S4, V7.S4, V8.S4], 64(R9)

#define FINISH \
	MOVD   R3, R9                               \
	VLD1   (R4), [V1.S4, V2.S4, V3.S4, V4.S4]   \
	ROWS(KEEP_ROW)                              \
	VST1.P [V1.S4, V2.S4, V3.S4, V4.S4], 64(R4) \
	SUBS   $1, R7                               \
	BNE    tile

#define DOT_ROW(row, a, b, c, d) \
	SDOT(16+4*row, 1, row) \
	SDOT(17+4*row, 2, row) \
	SDOT(18+4*row, 3, row) \
	SDOT(19+4*row, 4, row)

// func scanDotNEON(s *strip)
TEXT ·scanDotNEON(SB), NOSPLIT, $0-8
	MOVD s+0(FP), R0
	ENTER

tile:
	START

steps:
	LOAD
	ROWS(DOT_ROW)
	LOAD
	ROWS(DOT_ROW)
	SUBS $2, R8
	BNE  steps

	FINISH
	RET

// V1 and V3 hold the columns' even dimension, V2 and V4 their odd one.
#define WIDE_HALF(row, odd) \
	SMLAL(16+4*row, 1+odd, 0, 2*row+odd) \
	SMLAL(17+4*row, 1+odd, 1, 2*row+odd) \
	SMLAL(18+4*row, 3+odd, 0, 2*row+odd) \
	SMLAL(19+4*row, 3+odd, 1, 2*row+odd)

#define EVEN_ROW(row, a, b, c, d) WIDE_HALF(row, 0)
#define ODD_ROW(row, a, b, c, d) WIDE_HALF(row, 1)

// func scanWideNEON(s *strip)
TEXT ·scanWideNEON(SB), NOSPLIT, $0-8
	MOVD s+0(FP), R0
	ENTER

tile:
	START

steps:
	VLD1.P 16(R1), [V0.H8]
	VLD2.P 32(R2), [V1.H8, V2.H8]
	VLD2.P 32(R2), [V3.H8, V4.H8]
	ROWS(EVEN_ROW)
	ROWS(ODD_ROW)
	SUBS $1, R8
	BNE  steps

	FINISH
	RET

#define KEY(n, v) \
	SSHL(n, n, 28)              \
	VAND V29.B16, v.B16, v.B16 \
	VORR V30.B16, v.B16, v.B16

// EXCHANGE leaves the lesser keys in V8 to V11, and the greater in V0 to V3.
#define EXCHANGE(n) \
	SMIN(8+n, 4+n, n) \
	SMAX(n, 4+n, n)

// func siftNEON(keys, values []int32, depth int, shift, mask, tag int32)
TEXT ·siftNEON(SB), NOSPLIT, $0-68
	MOVD  keys_base+0(FP), R0
	MOVD  values_base+24(FP), R1
	MOVD  values_len+32(FP), R2
	MOVW  shift+56(FP), R9
	VDUP  R9, V28.S4
	MOVW  mask+60(FP), R9
	VDUP  R9, V29.S4
	MOVW  tag+64(FP), R9
	VDUP  R9, V30.S4
	MOVW  $const_empty, R9
	VDUP  R9, V24.S4
	VDUP  R9, V25.S4
	VDUP  R9, V26.S4
	VDUP  R9, V27.S4

block:
	VLD1   (R1), [V0.S4, V1.S4, V2.S4, V3.S4]
	VST1.P [V24.S4, V25.S4, V26.S4, V27.S4], 64(R1)
	KEY(0, V0)
	KEY(1, V1)
	KEY(2, V2)
	KEY(3, V3)
	MOVD   depth+48(FP), R3

level:
	VLD1   (R0), [V4.S4, V5.S4, V6.S4, V7.S4]
	EXCHANGE(0)
	EXCHANGE(1)
	EXCHANGE(2)
	EXCHANGE(3)
	VST1.P [V8.S4, V9.S4, V10.S4, V11.S4], 64(R0)
	SUBS   $1, R3
	BNE    level

	SUBS $16, R2
	BGT  block
	RET

// func squaredToEachNEON(dst []int32, query, vectors []int8, stride int)
TEXT ·squaredToEachNEON(SB), NOSPLIT, $0-80
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R1
	MOVD vectors_base+48(FP), R2
	MOVD stride+72(FP), R3

vector:
	MOVD query_base+24(FP), R4
	MOVD query_len+32(FP), R5
	MOVD R2, R6
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16

sixteen:
	VLD1.P 16(R4), [V2.B16]
	VLD1.P 16(R6), [V3.B16]
	SABD(2, 2, 3)
	SQUARE(4, 2, 0)
	SQUARE(5, 2, 1)
	UADALP(0, 4)
	UADALP(1, 5)
	SUBS   $16, R5
	BNE    sixteen

	VADD   V1.S4, V0.S4, V0.S4
	VADDV  V0.S4, V0
	VMOV   V0.S[0], R9
	MOVW.P R9, 4(R0)
	ADD    R3, R2
	SUBS   $1, R1
	BNE    vector
	RET
