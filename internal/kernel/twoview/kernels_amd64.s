#include "textflag.h"

// The rows of the block at SI.
#define FIRST_X 0(SI)
#define FIRST_Y 32(SI)
#define SECOND_X 64(SI)
#define SECOND_Y 96(SI)
#define WEIGHT 128(SI)
#define BLOCK_BYTES 160

// LOAD_MATRIX spreads the nine entries at AX over Y0 to Y8.
#define LOAD_MATRIX \
	VBROADCASTSS 0(AX), Y0; \
	VBROADCASTSS 4(AX), Y1; \
	VBROADCASTSS 8(AX), Y2; \
	VBROADCASTSS 12(AX), Y3; \
	VBROADCASTSS 16(AX), Y4; \
	VBROADCASTSS 20(AX), Y5; \
	VBROADCASTSS 24(AX), Y6; \
	VBROADCASTSS 28(AX), Y7; \
	VBROADCASTSS 32(AX), Y8

// LINE sets out to a*x + b*y + c.
#define LINE(a, x, b, y, c, out) \
	VMOVAPS     c, out; \
	VFMADD231PS x, a, out; \
	VFMADD231PS y, b, out

// MINUS sets out to c - a*x.
#define MINUS(c, a, x, out) \
	VMOVAPS      c, out; \
	VFNMADD231PS x, a, out

// func epipolarErrorsAVX2(dst []float32, blocks []block, m *[9]float32)
TEXT ·epipolarErrorsAVX2(SB), NOSPLIT, $0-56
	MOVQ  dst_base+0(FP), DI
	MOVQ  blocks_base+24(FP), SI
	MOVQ  blocks_len+32(FP), CX
	MOVQ  m+48(FP), AX
	TESTQ CX, CX
	JZ    done
	LOAD_MATRIX

loop:
	VMOVUPS FIRST_X, Y9
	VMOVUPS FIRST_Y, Y10
	LINE(Y0, Y9, Y1, Y10, Y2, Y11)
	LINE(Y3, Y9, Y4, Y10, Y5, Y12)
	LINE(Y6, Y9, Y7, Y10, Y8, Y13)
	VMOVUPS     SECOND_X, Y9
	VMOVUPS     SECOND_Y, Y10
	VFMADD231PS Y9, Y11, Y13
	VFMADD231PS Y10, Y12, Y13 // residual
	VMULPS      Y11, Y11, Y11
	VFMADD231PS Y12, Y12, Y11
	LINE(Y0, Y9, Y3, Y10, Y6, Y12)
	LINE(Y1, Y9, Y4, Y10, Y7, Y14)
	VFMADD231PS Y12, Y12, Y11
	VFMADD231PS Y14, Y14, Y11 // squared gradient
	VMULPS      Y13, Y13, Y13
	VMULPS      WEIGHT, Y13, Y13
	VDIVPS      Y11, Y13, Y13
	VMOVUPS     Y13, (DI)
	ADDQ        $BLOCK_BYTES, SI
	ADDQ        $32, DI
	DECQ        CX
	JNZ         loop
	VZEROUPPER

done:
	RET

// func projectiveErrorsAVX2(dst []float32, blocks []block, m *[9]float32)
// Comments use the names of the portable twin.
TEXT ·projectiveErrorsAVX2(SB), NOSPLIT, $0-56
	MOVQ  dst_base+0(FP), DI
	MOVQ  blocks_base+24(FP), SI
	MOVQ  blocks_len+32(FP), CX
	MOVQ  m+48(FP), AX
	TESTQ CX, CX
	JZ    done
	LOAD_MATRIX

loop:
	// Y2, Y5 and Y8 double as scratch, so they are reloaded.
	VBROADCASTSS 8(AX), Y2
	VBROADCASTSS 20(AX), Y5
	VBROADCASTSS 32(AX), Y8
	LINE(Y6, FIRST_X, Y7, FIRST_Y, Y8, Y9) // w
	LINE(Y0, FIRST_X, Y1, FIRST_Y, Y2, Y10)
	LINE(Y3, FIRST_X, Y4, FIRST_Y, Y5, Y11)
	VFNMADD231PS SECOND_X, Y9, Y10         // gu
	VFNMADD231PS SECOND_Y, Y9, Y11         // gv
	MINUS(Y0, Y6, SECOND_X, Y12)           // ux
	MINUS(Y1, Y7, SECOND_X, Y13)           // uy
	MINUS(Y3, Y6, SECOND_Y, Y14)           // vx
	MINUS(Y4, Y7, SECOND_Y, Y15)           // vy
	VMULPS       Y9, Y9, Y9
	VMULPS       Y10, Y10, Y2
	VFMADD231PS  Y11, Y11, Y2
	VMULPS       Y9, Y2, Y2
	VMULPS       Y10, Y14, Y5
	VFNMADD231PS Y11, Y12, Y5              // s
	VFMADD231PS  Y5, Y5, Y2
	VMULPS       Y10, Y15, Y5
	VFNMADD231PS Y11, Y13, Y5              // t
	VFMADD231PS  Y5, Y5, Y2
	LINE(Y12, Y12, Y13, Y13, Y9, Y10)      // uu
	LINE(Y14, Y14, Y15, Y15, Y9, Y11)      // vv
	VMULPS       Y12, Y14, Y5
	VFMADD231PS  Y13, Y15, Y5              // uv
	VMULPS       Y10, Y11, Y8
	VFNMADD231PS Y5, Y5, Y8
	VXORPS       Y5, Y5, Y5
	VMAXPS       Y5, Y8, Y8                // cross
	VMULPS       WEIGHT, Y2, Y2
	VDIVPS       Y8, Y2, Y2
	VMOVUPS      Y2, (DI)
	ADDQ         $BLOCK_BYTES, SI
	ADDQ         $32, DI
	DECQ         CX
	JNZ          loop
	VZEROUPPER

done:
	RET

// func tallyAVX2(errors []float32, limit, inverseReach float32) (count int, score float32)
TEXT ·tallyAVX2(SB), NOSPLIT, $0-44
	MOVQ         errors_base+0(FP), SI
	MOVQ         errors_len+8(FP), CX
	VBROADCASTSS limit+24(FP), Y0
	VBROADCASTSS inverseReach+28(FP), Y1
	MOVL         $0x3f800000, AX
	VMOVD        AX, X2
	VBROADCASTSS X2, Y2                  // ones
	VXORPS       Y3, Y3, Y3              // zeros
	VXORPS       Y4, Y4, Y4              // counts
	VXORPS       Y5, Y5, Y5              // scores
	SHRQ         $3, CX
	JZ           sum

loop:
	VMOVUPS      (SI), Y6
	VCMPPS       $0x12, Y0, Y6, Y7 // less or equal, and not NaN
	VPSUBD       Y7, Y4, Y4
	VFNMADD213PS Y2, Y1, Y6
	VMAXPS       Y3, Y6, Y6        // NaN gives zero in this order
	VADDPS       Y6, Y5, Y5
	ADDQ         $32, SI
	DECQ         CX
	JNZ          loop

sum:
	VEXTRACTI128 $1, Y4, X6
	VPADDD       X6, X4, X4
	VPHADDD      X4, X4, X4
	VPHADDD      X4, X4, X4
	VMOVD        X4, AX
	MOVQ         AX, count+32(FP)
	VEXTRACTF128 $1, Y5, X6
	VADDPS       X6, X5, X5
	VHADDPS      X5, X5, X5
	VHADDPS      X5, X5, X5
	VMOVSS       X5, score+40(FP)
	VZEROUPPER
	RET

// EACH_SUM gives three registers to each of three rows of the sums.
#define EACH_SUM(OP) \
	OP(0, Y0, Y1, Y2) \
	OP(1, Y3, Y4, Y5) \
	OP(2, Y6, Y7, Y8)

#define LOAD_SUMS(i, a, b, c) \
	VMOVUPD (96*i)(DI), a    \
	VMOVUPD (96*i+32)(DI), b \
	VMOVUPD (96*i+64)(DI), c

#define STORE_SUMS(i, a, b, c) \
	VMOVUPD a, (96*i)(DI)    \
	VMOVUPD b, (96*i+32)(DI) \
	VMOVUPD c, (96*i+64)(DI)

// ADD_PRODUCT adds one entry of a row times the weighted row, which is in Y9 to Y11.
#define ADD_PRODUCT(i, a, b, c) \
	VBROADCASTSD (8*i)(SI)(AX*1), Y12 \
	VFMADD231PD  Y12, Y9, a           \
	VFMADD231PD  Y12, Y10, b          \
	VFMADD231PD  Y12, Y11, c

// func addOuterProductsAVX2(sums *normalEquations, rows []row, weights []float64)
TEXT ·addOuterProductsAVX2(SB), NOSPLIT, $0-56
	MOVQ sums+0(FP), DI
	XORQ AX, AX

threeSums:
	MOVQ rows_base+8(FP), SI
	MOVQ rows_len+16(FP), CX
	MOVQ weights_base+32(FP), DX
	EACH_SUM(LOAD_SUMS)

row:
	VBROADCASTSD (DX), Y12
	VMULPD       (SI), Y12, Y9
	VMULPD       32(SI), Y12, Y10
	VMULPD       64(SI), Y12, Y11
	EACH_SUM(ADD_PRODUCT)
	ADDQ         $96, SI
	ADDQ         $8, DX
	DECQ         CX
	JNZ          row

	EACH_SUM(STORE_SUMS)
	ADDQ $288, DI
	ADDQ $24, AX
	CMPQ AX, $96
	JLT  threeSums
	VZEROUPPER
	RET
