#include "go_asm.h"
#include "textflag.h"

// All kernels use these registers:
//	R8  the strip             SI  next row operands
//	R9  row minima            DI  next column operands
//	R10 next column minima    BX  tiles left
//	                          CX  steps left

#define ENTER \
	MOVQ strip_columns(R8), DI       \
	MOVQ strip_rowMinima(R8), R9     \
	MOVQ strip_columnMinima(R8), R10 \
	MOVQ strip_tiles(R8), BX

#define NEXT(columns) \
	ADDQ $(4*columns), R10 \
	DECQ BX                \
	JNZ  tile

// LOWER lowers minima in memory to those in a register, which it overwrites.
#define LOWER(values, minima) \
	VPMINSD minima, values, values \
	VMOVUPS values, minima

// On AVX2 a tile is six rows of two vectors, in Y0 to Y11.
#define ROWS6(F, at) \
	F(at, 0, Y0, Y1) \
	F(at, 1, Y2, Y3) \
	F(at, 2, Y4, Y5) \
	F(at, 3, Y6, Y7) \
	F(at, 4, Y8, Y9) \
	F(at, 5, Y10, Y11)

#define STEP6(F, step) \
	VMOVDQU (step*64)(DI), Y12    \
	VMOVDQU (step*64+32)(DI), Y13 \
	ROWS6(F, step*24)

#define TILE6(START, MULTIPLY) \
	MOVQ strip_rows(R8), SI  \
	MOVQ strip_steps(R8), CX \
	STEP6(START, 0)          \
	ADDQ $24, SI             \
	ADDQ $64, DI             \
	PCALIGN $32              \
steps:                       \
	STEP6(MULTIPLY, 0)       \
	STEP6(MULTIPLY, 1)       \
	STEP6(MULTIPLY, 2)       \
	STEP6(MULTIPLY, 3)       \
	ADDQ $(4*24), SI         \
	ADDQ $(4*64), DI         \
	SUBQ $4, CX              \
	JNZ  steps

#define NARROW_START(at, row, left, right) \
	VPBROADCASTD (at+row*4)(SI), Y14 \
	VPADDW       Y12, Y14, left      \
	VPADDW       Y13, Y14, right

#define NARROW_MULTIPLY(at, row, left, right) \
	VPBROADCASTD (at+row*4)(SI), Y14 \
	VPMADDUBSW   Y12, Y14, Y15       \
	VPMADDUBSW   Y13, Y14, Y14       \
	VPADDW       Y15, left, left     \
	VPADDW       Y14, right, right

// Row minima stay in 16 bits, on the stack, until the last tile.
#define NARROW_CLEAR(at, row, left, right) VMOVDQU Y14, (row*32)(SP)

#define NARROW_KEEP(at, row, left, right) \
	VPMINUW left, Y12, Y12            \
	VPMINUW right, Y13, Y13           \
	VPMINUW left, right, left         \
	VPMINUW (row*32)(SP), left, left  \
	VMOVDQU left, (row*32)(SP)

#define NARROW_WIDEN(at, row, left, right) \
	VPMOVZXWD (row*32)(SP), left     \
	VPMOVZXWD (row*32+16)(SP), right \
	LOWER(left, (row*64)(R9))        \
	LOWER(right, (row*64+32)(R9))

// func scanNarrowAVX2(s *strip)
TEXT ·scanNarrowAVX2(SB), NOSPLIT, $192-8
	MOVQ s+0(FP), R8
	ENTER
	VPCMPEQW Y14, Y14, Y14
	ROWS6(NARROW_CLEAR, 0)

tile:
	TILE6(NARROW_START, NARROW_MULTIPLY)
	VMOVDQA Y0, Y12
	VMOVDQA Y1, Y13
	ROWS6(NARROW_KEEP, 0)
	VEXTRACTI128 $1, Y12, X1
	VEXTRACTI128 $1, Y13, X3
	VPMOVZXWD    X12, Y0
	VPMOVZXWD    X1, Y1
	VPMOVZXWD    X13, Y2
	VPMOVZXWD    X3, Y3
	LOWER(Y0, (R10))
	LOWER(Y1, 32(R10))
	LOWER(Y2, 64(R10))
	LOWER(Y3, 96(R10))
	NEXT(32)
	ROWS6(NARROW_WIDEN, 0)
	VZEROUPPER
	RET

#define WIDE_START(at, row, left, right) \
	VPBROADCASTD (at+row*4)(SI), Y14 \
	VPADDD       Y12, Y14, left      \
	VPADDD       Y13, Y14, right

#define WIDE_MULTIPLY(at, row, left, right) \
	VPBROADCASTD (at+row*4)(SI), Y14 \
	VPMADDWD     Y12, Y14, Y15       \
	VPMADDWD     Y13, Y14, Y14       \
	VPADDD       Y15, left, left     \
	VPADDD       Y14, right, right

#define WIDE_KEEP(at, row, left, right) \
	VPMINSD left, Y12, Y12    \
	VPMINSD right, Y13, Y13   \
	LOWER(left, (row*64)(R9)) \
	LOWER(right, (row*64+32)(R9))

// func scanWideAVX2(s *strip)
TEXT ·scanWideAVX2(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), R8
	ENTER

tile:
	TILE6(WIDE_START, WIDE_MULTIPLY)
	VMOVDQU (R10), Y12
	VMOVDQU 32(R10), Y13
	ROWS6(WIDE_KEEP, 0)
	VMOVDQU Y12, (R10)
	VMOVDQU Y13, 32(R10)
	NEXT(16)
	VZEROUPPER
	RET

// With VNNI a tile is twelve rows of two vectors, in Z0 to Z23.
#define ROWS12(F, at) \
	F(at, 0, Z0, Z1)    \
	F(at, 1, Z2, Z3)    \
	F(at, 2, Z4, Z5)    \
	F(at, 3, Z6, Z7)    \
	F(at, 4, Z8, Z9)    \
	F(at, 5, Z10, Z11)  \
	F(at, 6, Z12, Z13)  \
	F(at, 7, Z14, Z15)  \
	F(at, 8, Z16, Z17)  \
	F(at, 9, Z18, Z19)  \
	F(at, 10, Z20, Z21) \
	F(at, 11, Z22, Z23)

#define STEP12(F, step) \
	VMOVDQU32 (step*128)(DI), Z24    \
	VMOVDQU32 (step*128+64)(DI), Z25 \
	ROWS12(F, step*48)

#define VNNI_START(at, row, left, right) \
	VPBROADCASTD (at+row*4)(SI), Z26 \
	VPADDD       Z24, Z26, left      \
	VPADDD       Z25, Z26, right

#define VNNI_MULTIPLY(at, row, left, right) \
	VPBROADCASTD (at+row*4)(SI), Z26 \
	VPDPBUSD     Z24, Z26, left      \
	VPDPBUSD     Z25, Z26, right

#define VNNI_KEEP(at, row, left, right) \
	VPMINSD left, Z28, Z28    \
	VPMINSD right, Z29, Z29   \
	VPMINSD left, right, left \
	LOWER(left, (row*64)(R9))

// func scanVNNI(s *strip)
TEXT ·scanVNNI(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), R8
	ENTER

tile:
	MOVQ strip_rows(R8), SI
	MOVQ strip_steps(R8), CX
	STEP12(VNNI_START, 0)
	ADDQ $48, SI
	ADDQ $128, DI
	PCALIGN $32

steps:
	STEP12(VNNI_MULTIPLY, 0)
	STEP12(VNNI_MULTIPLY, 1)
	STEP12(VNNI_MULTIPLY, 2)
	STEP12(VNNI_MULTIPLY, 3)
	ADDQ $(4*48), SI
	ADDQ $(4*128), DI
	SUBQ $4, CX
	JNZ  steps

	VMOVDQU32 (R10), Z28
	VMOVDQU32 64(R10), Z29
	ROWS12(VNNI_KEEP, 0)
	VMOVDQU32 Z28, (R10)
	VMOVDQU32 Z29, 64(R10)
	NEXT(32)
	VZEROUPPER
	RET

#define PEAK_AVX2(at, row, left, right) \
	VPMADDUBSW Y12, Y13, Y14     \
	VPMADDUBSW Y13, Y12, Y15     \
	VPADDW     Y14, left, left   \
	VPADDW     Y15, right, right

// func peakAVX2(turns int)
TEXT ·peakAVX2(SB), NOSPLIT, $0-8
	MOVQ turns+0(FP), CX
	PCALIGN $32

turn:
	ROWS6(PEAK_AVX2, 0)
	DECQ CX
	JNZ  turn
	VZEROUPPER
	RET

#define PEAK_VNNI(at, row, left, right) VPDPBUSD Z24, Z25, left

// func peakVNNI(turns int)
TEXT ·peakVNNI(SB), NOSPLIT, $0-8
	MOVQ turns+0(FP), CX
	PCALIGN $32

turn:
	ROWS12(PEAK_VNNI, 0)
	DECQ CX
	JNZ  turn
	VZEROUPPER
	RET
