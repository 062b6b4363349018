#include "textflag.h"

#define DIFFERENCES(at) \
	VPMOVSXBW at(SI)(CX*1), Y1 \
	VPMOVSXBW at(DI)(CX*1), Y2 \
	VPSUBW    Y2, Y1, Y1       \
	VPMADDWD  Y1, Y1, Y1       \
	VPADDD    Y1, Y0, Y0

// func squaredToEachAVX2(dst []int32, query, vectors []int8, stride int)
TEXT ·squaredToEachAVX2(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DX
	MOVQ dst_len+8(FP), BX
	MOVQ query_base+24(FP), SI
	MOVQ vectors_base+48(FP), DI

vector:
	MOVQ  query_len+32(FP), CX
	VPXOR Y0, Y0, Y0

sixteen:
	TESTQ $63, CX
	JZ    sixtyFour
	DIFFERENCES(-16)
	SUBQ  $16, CX
	JNZ   sixteen
	JMP   sum

sixtyFour:
	DIFFERENCES(-16)
	DIFFERENCES(-32)
	DIFFERENCES(-48)
	DIFFERENCES(-64)
	SUBQ $64, CX
	JNZ  sixtyFour

sum:
	VEXTRACTI128 $1, Y0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0xb1, X0, X1
	VPADDD       X1, X0, X0
	VMOVD        X0, (DX)
	ADDQ         $4, DX
	ADDQ         stride+72(FP), DI
	DECQ         BX
	JNZ          vector
	VZEROUPPER
	RET
