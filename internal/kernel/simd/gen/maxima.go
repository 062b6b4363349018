package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) laneBits(lanes reg.Register) reg.Register {
	bits := asm.GP32()
	if s.wide() {
		asm.KMOVW(lanes, bits)
	} else {
		asm.VMOVMSKPS(lanes, bits)
	}
	return bits
}

// collect sweeps over dst, stores in it the indices of the lanes that test
// returns, and returns their number from the kernel. The test may jump to
// the label "none".
func (s isa) collect(test func(i reg.Register) reg.Register) {
	out := base("dst")
	sweep(length("dst"), s.lanes, func(i reg.Register) {
		bits, index := s.laneBits(test(i)), asm.GP32()
		// Two lanes are stored whether set or not, and kept only if set: most
		// vectors have no more, and a branch on each would be mispredicted.
		asm.Label("lanes")
		for range 2 {
			asm.TZCNTL(bits, index)
			asm.ADDL(i.(reg.GPVirtual).As32(), index)
			asm.MOVL(index, operand.Mem{Base: out})
			asm.BLSRL(bits, bits)
			asm.CMOVQCC(address(operand.Mem{Base: out, Disp: 4}), out)
		}
		asm.JNZ(operand.LabelRef("lanes"))
		asm.Label("none")
	})
	asm.SUBQ(base("dst"), out)
	asm.SHRQ(operand.U8(2), out)
	asm.Store(out, asm.ReturnIndex(0))
	end()
}

func (s isa) unbeaten() {
	s.begin("unbeaten", "(dst []int32, a, b *[3][]float32, gate []float32, threshold float32) int")
	var rows [2][3]reg.Register
	for p, name := range []string{"a", "b"} {
		list := asm.Load(asm.Param(name), asm.GP64())
		for j := range 3 {
			rows[p][j] = rowOf(list, j)
		}
	}
	threshold := s.scalar("threshold")
	s.collect(func(i reg.Register) reg.Register {
		at := func(p, j, x int) operand.Mem { return element(rows[p][j], i).Offset(4 * x) }
		a, b := s.load(at(0, 1, 1)), s.load(at(1, 1, 1))
		alive := s.compare(s.load(element(base("gate"), i)), greater, threshold)
		bits := s.laneBits(alive)
		asm.TESTL(bits, bits)
		asm.JZ(operand.LabelRef("none"))
		for j := range 3 {
			for x := range 3 {
				if j != 1 || x != 1 {
					beats := greater
					if 3*j+x > 4 {
						beats = greaterOrEqual
					}
					wins := s.compare(a, beats, at(0, j, x))
					s.or(wins, s.compare(b, beats, at(1, j, x)))
					s.and(alive, wins)
				}
			}
		}
		return alive
	})
}

func (s isa) extrema() {
	s.begin("extrema", "(dst []int32, rows *[9][]float32, threshold float32) int")
	list := asm.Load(asm.Param("rows"), asm.GP64())
	threshold, sign := s.scalar("threshold"), s.bits(1<<31)
	s.collect(func(i reg.Register) reg.Register {
		// Flipping the signs by that of the centre turns minima into maxima.
		centre := s.load(element(rowOf(list, 4), i).Offset(4))
		flip := s.apply(asm.VANDPS, sign, centre)
		asm.VXORPS(flip, centre, centre)
		highest := [3]reg.VecVirtual{s.zero(), s.zero(), s.zero()}
		for j := range 9 {
			row := rowOf(list, j)
			for x, v := range highest {
				asm.VMAXPS(s.apply(asm.VXORPS, element(row, i).Offset(4*x), flip), v, v)
			}
		}
		alive := s.compare(centre, greater, threshold)
		s.and(alive, s.compare(centre, greaterOrEqual, s.apply(asm.VMAXPS, highest[0], s.apply(asm.VMAXPS, highest[1], highest[2]))))
		return alive
	})
}

// leadingBlends needs only eight lanes, so the AVX-512 path uses it too. It
// passes over a lane by making it NaN, which loses in VMAXPS and VMINPS as the
// operand that is written second.
func (s isa) leadingBlends() {
	s.begin("leadingBlends", "(a, b [][]float32, x int, centreA, centreB float32) (from, to float32)")
	a, b, side, x := base("a"), base("b"), length("a"), asm.Load(asm.Param("x"), asm.GP64())
	centreA, centreB := s.scalar("centreA"), s.scalar("centreB")
	from, to, nan, beyond := s.constant(-1), s.constant(2), s.bits(1<<32-1), s.vector()
	asm.VMOVQ(side, beyond.AsX())
	asm.VPBROADCASTD(beyond.AsX(), beyond)
	asm.VPCMPGTD(beyond, s.load(s.data("laneCounts", func(i int) int { return i + 1 })), beyond)
	asm.VORPS(beyond, centreA, centreA)
	asm.Label("row")
	leadA, leadB := s.apply(asm.VSUBPS, element(rowOf(a, 0), x), centreA), s.apply(asm.VSUBPS, element(rowOf(b, 0), x), centreB)
	fall := s.apply(asm.VSUBPS, leadB, leadA)
	crossing := s.apply(asm.VDIVPS, fall, leadA)
	asm.VMAXPS(from, s.choose(fall, crossing, nan), from)
	asm.VMINPS(to, s.choose(fall, nan, crossing), to)
	asm.ADDQ(operand.U8(sliceHeaderBytes), a)
	asm.ADDQ(operand.U8(sliceHeaderBytes), b)
	asm.DECQ(side)
	asm.JNZ(operand.LabelRef("row"))
	lowest, highest := s.fold(from, asm.VMAXPS), s.fold(to, asm.VMINPS)
	asm.VZEROUPPER()
	asm.Store(lowest, asm.Return("from"))
	asm.Store(highest, asm.Return("to"))
	asm.RET()
}

// fold combines eight lanes into the first.
func (s isa) fold(v reg.VecVirtual, op func(...operand.Op)) reg.Register {
	result, other := v.AsX(), asm.XMM()
	asm.VEXTRACTF128(operand.U8(1), v, other)
	op(other, result, result)
	asm.VMOVHLPS(result, result, other)
	op(other, result, result)
	asm.VMOVSHDUP(result, other)
	op(other, result, result)
	return result
}
