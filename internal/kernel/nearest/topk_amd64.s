#include "textflag.h"

// KEY turns eight values into keys, and empties them.
#define KEY(at, key) \
	VMOVDQU at(SI), key    \
	VMOVDQU Y15, at(SI)    \
	VPSLLVD Y12, key, key  \
	VPAND   Y13, key, key  \
	VPOR    Y14, key, key

// EXCHANGE leaves the lesser keys in the lists, and carries the greater on.
#define EXCHANGE(at, key) \
	VMOVDQU at(DI), Y2   \
	VPMINSD key, Y2, Y3  \
	VPMAXSD key, Y2, key \
	VMOVDQU Y3, at(DI)

// func siftAVX2(keys, values []int32, depth int, shift, mask, tag int32)
TEXT ·siftAVX2(SB), NOSPLIT, $0-68
	MOVQ         keys_base+0(FP), DI
	MOVQ         values_base+24(FP), SI
	MOVQ         values_len+32(FP), BX
	VBROADCASTSS shift+56(FP), Y12
	VBROADCASTSS mask+60(FP), Y13
	VBROADCASTSS tag+64(FP), Y14
	VPCMPEQD     Y15, Y15, Y15
	VPSRLD       $1, Y15, Y15

block:
	KEY(0, Y0)
	KEY(32, Y1)
	MOVQ depth+48(FP), CX

level:
	EXCHANGE(0, Y0)
	EXCHANGE(32, Y1)
	ADDQ $64, DI
	DECQ CX
	JNZ  level

	ADDQ $64, SI
	SUBQ $16, BX
	JG   block
	VZEROUPPER
	RET
