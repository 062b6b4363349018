#include "textflag.h"

DATA factors<>+0(SB)/4, $1.414213562
DATA factors<>+4(SB)/4, $1.847759065
DATA factors<>+8(SB)/4, $2.613125930
DATA factors<>+12(SB)/4, $1.082392200
DATA factors<>+16(SB)/4, $128.5
GLOBL factors<>(SB), RODATA|NOPTR, $20

#define LOAD(i, r) \
	VPMOVSXWD (16*i)(SI), r; \
	VCVTDQ2PS r, r; \
	VMULPS    (32*i)(BX), r, r

#define BUTTERFLY(a, b, sum, difference) \
	VADDPS b, a, sum; \
	VSUBPS b, a, difference

#define SCALE(i, r) \
	VBROADCASTSS factors<>+(4*i)(SB), Y15; \
	VMULPS       Y15, r, r

// TRANSFORM is transform of idct.go on Y0 to Y7, in the same order of
// operations. The even terms go to Y10, Y9, Y11, Y8, and the odd ones to Y12,
// Y13, Y14, Y15.
#define TRANSFORM \
	BUTTERFLY(Y0, Y4, Y8, Y4); \
	BUTTERFLY(Y2, Y6, Y0, Y6); \
	SCALE(0, Y6); \
	VSUBPS Y0, Y6, Y6; \
	BUTTERFLY(Y8, Y0, Y10, Y8); \
	BUTTERFLY(Y4, Y6, Y9, Y11); \
	BUTTERFLY(Y1, Y7, Y0, Y7); \
	BUTTERFLY(Y5, Y3, Y1, Y3); \
	VADDPS Y7, Y3, Y2; \
	SCALE(1, Y2); \
	BUTTERFLY(Y0, Y1, Y12, Y14); \
	SCALE(2, Y3); \
	VSUBPS Y3, Y2, Y13; \
	VSUBPS Y12, Y13, Y13; \
	SCALE(0, Y14); \
	VSUBPS Y13, Y14, Y14; \
	SCALE(3, Y7); \
	VSUBPS Y7, Y2, Y15; \
	VSUBPS Y14, Y15, Y15; \
	BUTTERFLY(Y10, Y12, Y0, Y7); \
	BUTTERFLY(Y9, Y13, Y1, Y6); \
	BUTTERFLY(Y11, Y14, Y2, Y5); \
	BUTTERFLY(Y8, Y15, Y3, Y4)

// TRANSPOSE4 transposes each half of four registers into four others.
#define TRANSPOSE4(a, b, c, d, e, f, g, h) \
	VUNPCKLPS b, a, e; \
	VUNPCKHPS b, a, b; \
	VUNPCKLPS d, c, a; \
	VUNPCKHPS d, c, d; \
	VUNPCKHPD a, e, f; \
	VUNPCKLPD a, e, e; \
	VUNPCKLPD d, b, g; \
	VUNPCKHPD d, b, h

#define HALVES(a, b, low, high) \
	VPERM2F128 $0x20, b, a, low; \
	VPERM2F128 $0x31, b, a, high

// STORE writes two rows. x is the lower half of a.
#define STORE(a, b, x) \
	VCVTTPS2DQ   a, a; \
	VCVTTPS2DQ   b, b; \
	VPACKSSDW    b, a, a; \
	VPACKUSWB    a, a, a; \
	VEXTRACTI128 $1, a, X8; \
	VPUNPCKLDQ   X8, x, x; \
	VMOVQ        x, (DI); \
	VMOVHPS      x, (DI)(DX*1); \
	LEAQ         (DI)(DX*2), DI

// func inverseDCTAVX2(dst *uint8, stride int, b *block, scales *[64]float32)
TEXT ·inverseDCTAVX2(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ stride+8(FP), DX
	MOVQ b+16(FP), SI
	MOVQ scales+24(FP), BX
	LOAD(0, Y0)
	LOAD(1, Y1)
	LOAD(2, Y2)
	LOAD(3, Y3)
	LOAD(4, Y4)
	LOAD(5, Y5)
	LOAD(6, Y6)
	LOAD(7, Y7)
	TRANSFORM
	TRANSPOSE4(Y0, Y1, Y2, Y3, Y8, Y9, Y10, Y11)
	TRANSPOSE4(Y4, Y5, Y6, Y7, Y12, Y13, Y14, Y15)
	HALVES(Y8, Y12, Y0, Y4)
	HALVES(Y9, Y13, Y1, Y5)
	HALVES(Y10, Y14, Y2, Y6)
	HALVES(Y11, Y15, Y3, Y7)

	// The level shift and the half for rounding reach every row through the mean.
	VBROADCASTSS factors<>+16(SB), Y15
	VADDPS       Y15, Y0, Y0
	TRANSFORM
	STORE(Y0, Y1, X0)
	STORE(Y2, Y3, X2)
	STORE(Y4, Y5, X4)
	STORE(Y6, Y7, X6)
	VZEROUPPER
	RET
