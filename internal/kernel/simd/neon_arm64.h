// Vector instructions that Go's assembler lacks. Operands are register numbers,
// destination first, and lanes are four floats unless a name ends in 2D.
#define VECTOR(code, d, n, m) WORD $(code | (m)<<16 | (n)<<5 | (d))
#define ADD4S(d, n, m)        VECTOR(0x4E20D400, d, n, m)
#define SUB4S(d, n, m)        VECTOR(0x4EA0D400, d, n, m)
#define MUL4S(d, n, m)        VECTOR(0x6E20DC00, d, n, m)
#define MAX4S(d, n, m)        VECTOR(0x4E20F400, d, n, m)
#define MIN4S(d, n, m)        VECTOR(0x4EA0F400, d, n, m)
#define GREATER4S(d, n, m)    VECTOR(0x6EA0E400, d, n, m)
#define NOTLESS4S(d, n, m)    VECTOR(0x6E20E400, d, n, m)
#define ABSGREATER4S(d, n, m) VECTOR(0x6EA0EC00, d, n, m)
#define SQRT4S(d, n)          VECTOR(0x6EA1F800, d, n, 0)
#define ROUND4S(d, n)         VECTOR(0x4E218800, d, n, 0)
#define FROMUINT4S(d, n)      VECTOR(0x6E21D800, d, n, 0)
#define LOWERTO2D(d, n)       VECTOR(0x0E617800, d, n, 0)
#define UPPERTO2D(d, n)       VECTOR(0x4E617800, d, n, 0)
#define ADD2D(d, n, m)        VECTOR(0x4E60D400, d, n, m)
#define TOTAL2D(d, n)         VECTOR(0x7E70D800, d, n, 0)

// SWEEP and NEXT enclose a loop in which R0 is the byte offset of a block in a
// row of floats. The last block overlaps the one before if it has to.
#define SWEEP(length, blockBytes) \
	MOVD length, R25;           \
	LSL  $2, R25;               \
	SUB  $blockBytes, R25, R24; \
	MOVD ZR, R0;                \
block:

#define NEXT(blockBytes) \
	ADD  $blockBytes, R0; \
	CMP  R24, R0;         \
	BLE  block;           \
	CMP  R25, R0;         \
	MOVD R24, R0;         \
	BLT  block

// LOAD and STORE move vector v from and to offset R0 of the row at register r.
#define LOAD(v, r)  VECTOR(0x3CE06800, v, r, 0)
#define STORE(v, r) VECTOR(0x3CA06800, v, r, 0)

#define BROADCAST(scalar, f, v) \
	FMOVS scalar, f; \
	VDUP  v.S[0], v.S4
