#include "go_asm.h"
#include "textflag.h"

// EACH_PATCH gives each patch of a tile two registers, for a block of sums.
#define EACH_PATCH(OP) \
	OP(0, Z0, Z1)      \
	OP(1, Z2, Z3)      \
	OP(2, Z4, Z5)      \
	OP(3, Z6, Z7)      \
	OP(4, Z8, Z9)      \
	OP(5, Z10, Z11)    \
	OP(6, Z12, Z13)    \
	OP(7, Z14, Z15)    \
	OP(8, Z16, Z17)    \
	OP(9, Z18, Z19)    \
	OP(10, Z20, Z21)   \
	OP(11, Z22, Z23)

#define START(patch, low, high) \
	VMOVDQU32 (AX), low         \
	VMOVDQU32 64(AX), high

// DOT adds four inputs times their weights, which are in Z24 and Z25.
#define DOT(patch, low, high)                       \
	VPBROADCASTD (patch*const_patchStride)(SI), Z26 \
	VPDPBUSD     Z24, Z26, low                      \
	VPDPBUSD     Z25, Z26, high

// SUM leaves the sums of a window in the patches' registers. It takes the source
// in SI, the weights in DX, the bias in AX, and the window in BX, R8 and R9.
#define SUM               \
	EACH_PATCH(START)     \
	SUBQ      R8, R9      \
	row:                  \
	MOVQ      R8, CX      \
	four:                 \
	VMOVDQU32 (DX), Z24   \
	VMOVDQU32 64(DX), Z25 \
	EACH_PATCH(DOT)       \
	ADDQ      $128, DX    \
	ADDQ      $4, SI      \
	SUBQ      $4, CX      \
	JNZ       four        \
	ADDQ      R9, SI      \
	DECQ      BX          \
	JNZ       row

#define STORE(patch, low, high)    \
	VMOVDQU32 low, (patch*128)(DI) \
	VMOVDQU32 high, (patch*128+64)(DI)

// func sumVNNI(src *uint8, weights *int8, rows, rowLength, rowStride int, bias *[block]int32, sums *[Tile][block]int32)
TEXT ·sumVNNI(SB), NOSPLIT, $0-56
	MOVQ src+0(FP), SI
	MOVQ weights+8(FP), DX
	MOVQ rows+16(FP), BX
	MOVQ rowLength+24(FP), R8
	MOVQ rowStride+32(FP), R9
	MOVQ bias+40(FP), AX
	SUM
	MOVQ sums+48(FP), DI
	EACH_PATCH(STORE)
	VZEROUPPER
	RET

// SCALE multiplies by Z24 and Z25, rounds, and packs the block into words.
#define SCALE(patch, low, high) \
	VCVTDQ2PS low, low          \
	VCVTDQ2PS high, high        \
	VMULPS    Z24, low, low     \
	VMULPS    Z25, high, high   \
	VCVTPS2DQ low, low          \
	VCVTPS2DQ high, high        \
	VPACKSSDW high, low, low

// BYTES stores the words of two patches. Packing interleaves, which Z26 undoes.
#define BYTES(patch, first, second)                  \
	VPACKUSWB     second, first, first               \
	VPERMD        first, Z26, Z27                    \
	VMOVDQU32     Y27, (patch*const_patchStride)(DI) \
	VEXTRACTI64X4 $1, Z27, ((patch+1)*const_patchStride)(DI)

DATA unpacked<>+0(SB)/8, $0x0d0905010c080400
DATA unpacked<>+8(SB)/8, $0x0f0b07030e0a0602
GLOBL unpacked<>(SB), RODATA|NOPTR, $16

// func convVNNI(src *uint8, weights *int8, rows, rowLength, rowStride int, bias *[block]int32, scale *[block]float32, dst *uint8)
TEXT ·convVNNI(SB), NOSPLIT, $0-64
	MOVQ src+0(FP), SI
	MOVQ weights+8(FP), DX
	MOVQ rows+16(FP), BX
	MOVQ rowLength+24(FP), R8
	MOVQ rowStride+32(FP), R9
	MOVQ bias+40(FP), AX
	SUM
	MOVQ      scale+48(FP), AX
	MOVQ      dst+56(FP), DI
	VMOVUPS   (AX), Z24
	VMOVUPS   64(AX), Z25
	VPMOVZXBD unpacked<>(SB), Z26
	EACH_PATCH(SCALE)
	BYTES(0, Z0, Z2)
	BYTES(2, Z4, Z6)
	BYTES(4, Z8, Z10)
	BYTES(6, Z12, Z14)
	BYTES(8, Z16, Z18)
	BYTES(10, Z20, Z22)
	VZEROUPPER
	RET

// EACH_PIXEL gives each pixel of a row of the stem a register, for its channels.
#define EACH_PIXEL(OP) \
	OP(0, Z0)          \
	OP(1, Z1)          \
	OP(2, Z2)          \
	OP(3, Z3)          \
	OP(4, Z4)          \
	OP(5, Z5)          \
	OP(6, Z6)          \
	OP(7, Z7)          \
	OP(8, Z8)          \
	OP(9, Z9)          \
	OP(10, Z10)        \
	OP(11, Z11)        \
	OP(12, Z12)        \
	OP(13, Z13)        \
	OP(14, Z14)

#define CLEAR(pixel, sum) VPXORD sum, sum, sum

// TAPS adds a row of the filter, whose weights are in Z16 to Z19.
#define TAPS(pixel, sum)                       \
	VFMADD231PS.BCST (8*pixel+0)(R8), Z16, sum \
	VFMADD231PS.BCST (8*pixel+4)(R8), Z17, sum \
	VFMADD231PS.BCST (8*pixel+8)(R8), Z18, sum \
	VFMADD231PS.BCST (8*pixel+12)(R8), Z19, sum

// ROUND multiplies by Z20, adds Z21, and stores bytes. Z22 is zero.
#define ROUND(pixel, sum)     \
	VFMADD213PS Z21, Z20, sum \
	VMAXPS      Z22, sum, sum \
	VCVTPS2DQ   sum, sum      \
	VPMOVUSDB   sum, (16*pixel)(DI)

// func stemAVX512(dst *[patchStride]uint8, patch *[patchLen]float32, s *stem, offset *[stemChannels]float32, gain float32)
TEXT ·stemAVX512(SB), NOSPLIT, $0-36
	MOVQ         dst+0(FP), DI
	MOVQ         patch+8(FP), SI
	MOVQ         offset+24(FP), AX
	VBROADCASTSS gain+32(FP), Z20
	VMOVUPS      (AX), Z21
	VPXORD       Z22, Z22, Z22
	MOVQ         $const_stemSide, BX

row:
	EACH_PIXEL(CLEAR)
	MOVQ s+16(FP), DX
	MOVQ SI, R8
	MOVQ $const_stemSize, CX

taps:
	VMOVUPS (DX), Z16
	VMOVUPS 64(DX), Z17
	VMOVUPS 128(DX), Z18
	VMOVUPS 192(DX), Z19
	EACH_PIXEL(TAPS)
	ADDQ    $256, DX
	ADDQ    $(4*const_patchSide), R8
	DECQ    CX
	JNZ     taps

	EACH_PIXEL(ROUND)
	ADDQ $(8*const_patchSide), SI
	ADDQ $(const_stemSide*const_stemChannels), DI
	DECQ BX
	JNZ  row
	VZEROUPPER
	RET
