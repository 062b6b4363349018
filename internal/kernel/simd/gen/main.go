// Command gen writes the AVX2 and AVX-512 kernels of package simd. The portable
// twins there say what each one does.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/attr"
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	for _, s := range []isa{{"AVX2", 8}, {"AVX512", 16}} {
		s.convolveRow()
		s.convolveColumns()
		s.subtract()
		s.strongerDifference()
		s.hypot()
		s.exceeds()
		s.products()
		s.invariants()
		s.addScaled()
		s.sums()
		s.widen()
		s.splitRGB()
		s.grey()
		s.doubleAcross()
		s.doubleDown()
		s.interleave()
		s.unbeaten()
		s.extrema()
		s.peak()
	}
	isa{"AVX2", 8}.leadingBlends()
	prefetch()
	asm.Generate()
}

// isa is an instruction set, with the number of floats in one of its vectors.
type isa struct {
	name  string
	lanes int
}

const sliceHeaderBytes = 24

// Predicates of VCMPPS.
const (
	greaterOrEqual = operand.U8(0x1d)
	greater        = operand.U8(0x1e)
)

func (s isa) wide() bool { return s.lanes == 16 }

func (s isa) begin(name, signature string) {
	asm.TEXT(name+s.name, attr.NOSPLIT, "func"+signature)
	asm.Pragma("noescape")
}

func end() {
	asm.VZEROUPPER()
	asm.RET()
}

func (s isa) vector() reg.VecVirtual {
	if s.wide() {
		return asm.ZMM()
	}
	return asm.YMM()
}

func (s isa) zero() reg.VecVirtual {
	v := s.vector()
	asm.VXORPS(v, v, v)
	return v
}

func (s isa) load(m operand.Mem) reg.VecVirtual {
	v := s.vector()
	asm.VMOVUPS(m, v)
	return v
}

// apply returns op(a, b) in a new vector, with operands in the assembler's order.
func (s isa) apply(op func(...operand.Op), a, b operand.Op) reg.VecVirtual {
	v := s.vector()
	op(a, b, v)
	return v
}

func (s isa) broadcast(from operand.Op) reg.VecVirtual {
	v := s.vector()
	asm.VBROADCASTSS(from, v)
	return v
}

func (s isa) bits(pattern uint32) reg.VecVirtual {
	r, x := asm.GP32(), asm.XMM()
	asm.MOVL(operand.U32(pattern), r)
	asm.VMOVD(r, x)
	return s.broadcast(x)
}

func (s isa) constant(value float32) reg.VecVirtual { return s.bits(math.Float32bits(value)) }

func (s isa) scalar(name string) reg.VecVirtual {
	param, err := asm.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return s.broadcast(param.Addr)
}

// compare returns the lanes where "a predicate b" holds: a mask register on
// AVX-512, a vector on AVX2.
func (s isa) compare(a reg.Register, predicate operand.U8, b operand.Op) reg.Register {
	var lanes reg.Register = s.vector()
	if s.wide() {
		lanes = asm.K()
	}
	asm.VCMPPS(predicate, b, a, lanes)
	return lanes
}

func (s isa) and(dst, other reg.Register) {
	if s.wide() {
		asm.KANDW(other, dst, dst)
	} else {
		asm.VANDPS(other, dst, dst)
	}
}

func (s isa) or(dst, other reg.Register) {
	if s.wide() {
		asm.KORW(other, dst, dst)
	} else {
		asm.VORPS(other, dst, dst)
	}
}

func (s isa) choose(lanes, yes, no reg.Register) reg.VecVirtual {
	v := s.vector()
	if s.wide() {
		asm.VBLENDMPS(yes, no, lanes, v)
	} else {
		asm.VBLENDVPS(lanes, yes, no, v)
	}
	return v
}

func base(name string) reg.Register { return asm.Load(asm.Param(name).Base(), asm.GP64()) }

func length(name string) reg.Register { return asm.Load(asm.Param(name).Len(), asm.GP64()) }

func copyOf(from operand.Op) reg.Register {
	r := asm.GP64()
	asm.MOVQ(from, r)
	return r
}

// rowOf returns the data of row j in a list of slices.
func rowOf(list reg.Register, j int) reg.Register {
	return copyOf(operand.Mem{Base: list, Disp: j * sliceHeaderBytes})
}

func element(row, i reg.Register) operand.Mem { return operand.Mem{Base: row, Index: i, Scale: 4} }

func address(m operand.Mem) reg.Register {
	r := asm.GP64()
	asm.LEAQ(m, r)
	return r
}

// sweep runs body on blocks of step elements that cover 0..n-1. The last block
// overlaps the one before if step does not divide n.
func sweep(n reg.Register, step int, body func(i reg.Register)) {
	i, last := asm.GP64(), address(operand.Mem{Base: n, Disp: -step})
	asm.XORQ(i, i)
	asm.Label("block")
	body(i)
	asm.ADDQ(operand.U8(step), i)
	asm.CMPQ(i, last)
	asm.JLE(operand.LabelRef("block"))
	asm.CMPQ(i, n)
	asm.CMOVQLT(last, i)
	asm.JLT(operand.LabelRef("block"))
}

// elementwise sweeps over slice parameters, for the length of the first, and
// gives body the current vector of each.
func (s isa) elementwise(names []string, body func(at []operand.Mem)) {
	var rows []reg.Register
	for _, name := range names {
		rows = append(rows, base(name))
	}
	sweep(length(names[0]), s.lanes, func(i reg.Register) {
		var at []operand.Mem
		for _, row := range rows {
			at = append(at, element(row, i))
		}
		body(at)
	})
}
