#include "textflag.h"
#include "go_asm.h"

DATA half<>+0(SB)/4, $0.5
GLOBL half<>(SB), RODATA|NOPTR, $4

// TERM addresses the samples from CX on, in a row of the basis at BX.
#define TERM(row) (4*const_area*row)(BX)(CX*4)

#define NEXT(loop) \
	ADDQ $8, CX;          \
	CMPQ CX, $const_area; \
	JL   loop

// func widenAVX2(dst *samples, t *Template)
TEXT ·widenAVX2(SB), NOSPLIT, $0-16
	MOVQ dst+0(FP), DI
	MOVQ t+8(FP), SI
	XORQ CX, CX

loop:
	VPMOVSXBD (SI)(CX*1), Y0
	VCVTDQ2PS Y0, Y0
	VMOVUPS   Y0, (DI)(CX*4)
	NEXT(loop)
	VZEROUPPER
	RET

// func blendAVX2(t *Template, seen *samples, keep, gain, offset float32)
TEXT ·blendAVX2(SB), NOSPLIT, $0-28
	MOVQ         t+0(FP), DI
	MOVQ         seen+8(FP), SI
	VBROADCASTSS keep+16(FP), Y2
	VBROADCASTSS gain+20(FP), Y3
	VBROADCASTSS offset+24(FP), Y4
	XORQ         CX, CX

loop:
	VPMOVSXBD    (DI)(CX*1), Y0
	VCVTDQ2PS    Y0, Y0
	VFMADD213PS  Y4, Y2, Y0
	VFMADD231PS  (SI)(CX*4), Y3, Y0
	VCVTPS2DQ    Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKSSDW    X1, X0, X0
	VPACKSSWB    X0, X0, X0
	VMOVQ        X0, (DI)(CX*1)
	NEXT(loop)
	VZEROUPPER
	RET

// func fillBasisAVX2(basis *[terms]samples, padded *[area + 2*Side]float32, u, v, root *samples)
TEXT ·fillBasisAVX2(SB), NOSPLIT, $0-40
	MOVQ         basis+0(FP), BX
	MOVQ         padded+8(FP), SI
	MOVQ         u+16(FP), R8
	MOVQ         v+24(FP), R9
	MOVQ         root+32(FP), R10
	ADDQ         $(4*const_Side), SI
	VBROADCASTSS half<>(SB), Y7
	XORQ         CX, CX

loop:
	VMOVUPS (R10)(CX*4), Y0
	VMULPS  (SI)(CX*4), Y0, Y1
	VMOVUPS Y1, TERM(6)
	VMOVUPS Y0, TERM(7)
	VMULPS  Y7, Y0, Y0
	VMOVUPS 4(SI)(CX*4), Y1
	VSUBPS  -4(SI)(CX*4), Y1, Y1
	VMULPS  Y0, Y1, Y1
	VMOVUPS (4*const_Side)(SI)(CX*4), Y2
	VSUBPS  (-4*const_Side)(SI)(CX*4), Y2, Y2
	VMULPS  Y0, Y2, Y2
	VMULPS  (R8)(CX*4), Y1, Y3
	VMULPS  (R9)(CX*4), Y1, Y4
	VMULPS  (R8)(CX*4), Y2, Y5
	VMULPS  (R9)(CX*4), Y2, Y6
	VMOVUPS Y1, TERM(0)
	VMOVUPS Y2, TERM(1)
	VMOVUPS Y3, TERM(2)
	VMOVUPS Y4, TERM(3)
	VMOVUPS Y5, TERM(4)
	VMOVUPS Y6, TERM(5)
	NEXT(loop)
	VZEROUPPER
	RET

// func projectAVX2(dst *[terms]float32, basis *[terms]samples, values, weights *samples, offset float32) (squares float32)
TEXT ·projectAVX2(SB), NOSPLIT, $0-44
	MOVQ         dst+0(FP), DI
	MOVQ         basis+8(FP), BX
	MOVQ         values+16(FP), SI
	MOVQ         weights+24(FP), DX
	VZEROALL
	VBROADCASTSS offset+32(FP), Y10
	XORQ         CX, CX

loop:
	VMOVUPS     (SI)(CX*4), Y9
	VSUBPS      Y10, Y9, Y9
	VMULPS      (DX)(CX*4), Y9, Y9
	VFMADD231PS TERM(0), Y9, Y0
	VFMADD231PS TERM(1), Y9, Y1
	VFMADD231PS TERM(2), Y9, Y2
	VFMADD231PS TERM(3), Y9, Y3
	VFMADD231PS TERM(4), Y9, Y4
	VFMADD231PS TERM(5), Y9, Y5
	VFMADD231PS TERM(6), Y9, Y6
	VFMADD231PS TERM(7), Y9, Y7
	VFMADD231PS Y9, Y9, Y8
	NEXT(loop)

	// Each half of Y0 gets partial sums of terms 0 to 3, and of Y4 those of 4 to 7.
	VHADDPS      Y1, Y0, Y0
	VHADDPS      Y3, Y2, Y2
	VHADDPS      Y5, Y4, Y4
	VHADDPS      Y7, Y6, Y6
	VHADDPS      Y2, Y0, Y0
	VHADDPS      Y6, Y4, Y4
	VPERM2F128   $0x20, Y4, Y0, Y1
	VPERM2F128   $0x31, Y4, Y0, Y2
	VADDPS       Y1, Y2, Y1
	VMOVUPS      Y1, (DI)
	VEXTRACTF128 $1, Y8, X0
	VADDPS       X8, X0, X0
	VHADDPS      X0, X0, X0
	VHADDPS      X0, X0, X0
	VMOVSS       X0, squares+40(FP)
	VZEROUPPER
	RET
