package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) subtract() {
	s.begin("subtract", "(dst, a, b []float32)")
	s.elementwise([]string{"dst", "a", "b"}, func(at []operand.Mem) {
		asm.VMOVUPS(s.apply(asm.VSUBPS, at[2], s.load(at[1])), at[0])
	})
	end()
}

func (s isa) strongerDifference() {
	s.begin("strongerDifference", "(dst, a1, a0, b1, b0 []float32)")
	unsigned := s.bits(1<<31 - 1)
	s.elementwise([]string{"dst", "a1", "a0", "b1", "b0"}, func(at []operand.Mem) {
		a := s.apply(asm.VSUBPS, at[2], s.load(at[1]))
		b := s.apply(asm.VSUBPS, at[4], s.load(at[3]))
		larger := s.compare(s.apply(asm.VANDPS, unsigned, b), greater, s.apply(asm.VANDPS, unsigned, a))
		asm.VMOVUPS(s.choose(larger, b, a), at[0])
	})
	end()
}

func (s isa) hypot() {
	s.begin("hypot", "(dst, x, y []float32)")
	s.elementwise([]string{"dst", "x", "y"}, func(at []operand.Mem) {
		x, y := s.load(at[1]), s.load(at[2])
		asm.VMULPS(x, x, x)
		asm.VFMADD231PS(y, y, x)
		asm.VSQRTPS(x, x)
		asm.VMOVUPS(x, at[0])
	})
	end()
}

func (s isa) exceeds() {
	s.begin("exceeds", "(dst, src []float32, threshold float32)")
	threshold, one, zero := s.scalar("threshold"), s.constant(1), s.zero()
	s.elementwise([]string{"dst", "src"}, func(at []operand.Mem) {
		asm.VMOVUPS(s.choose(s.compare(s.load(at[1]), greater, threshold), one, zero), at[0])
	})
	end()
}

func (s isa) products() {
	s.begin("products", "(xx, xy, yy, x, y, weight []float32)")
	s.elementwise([]string{"xx", "xy", "yy", "x", "y", "weight"}, func(at []operand.Mem) {
		weight := s.load(at[5])
		u, v := s.apply(asm.VMULPS, at[3], weight), s.apply(asm.VMULPS, at[4], weight)
		asm.VMOVUPS(s.apply(asm.VMULPS, u, u), at[0])
		asm.VMOVUPS(s.apply(asm.VMULPS, u, v), at[1])
		asm.VMOVUPS(s.apply(asm.VMULPS, v, v), at[2])
	})
	end()
}

func (s isa) invariants() {
	s.begin("invariants", "(det, trace2, xx, xy, yy []float32)")
	s.elementwise([]string{"det", "trace2", "xx", "xy", "yy"}, func(at []operand.Mem) {
		xx, xy, yy := s.load(at[2]), s.load(at[3]), s.load(at[4])
		det, trace := s.apply(asm.VMULPS, xx, yy), s.apply(asm.VADDPS, xx, yy)
		asm.VFNMADD231PS(xy, xy, det)
		asm.VMOVUPS(det, at[0])
		asm.VMOVUPS(s.apply(asm.VMULPS, trace, trace), at[1])
	})
	end()
}

func (s isa) addScaled() {
	s.begin("addScaled", "(dst, a, b []float32, factor float32)")
	factor := s.scalar("factor")
	s.elementwise([]string{"dst", "a", "b"}, func(at []operand.Mem) {
		sum := s.load(at[1])
		asm.VFMADD231PS(at[2], factor, sum)
		asm.VMOVUPS(sum, at[0])
	})
	end()
}

func (s isa) sums() {
	const step = 16
	s.begin("sums", "(src []float32) (sum, squares float64)")
	src, doubles := base("src"), s.lanes/2
	var sums, squares []reg.VecVirtual
	for range step / doubles {
		sums, squares = append(sums, s.zero()), append(squares, s.zero())
	}
	sweep(length("src"), step, func(i reg.Register) {
		for j := range sums {
			v := s.vector()
			asm.VCVTPS2PD(element(src, i).Offset(4*j*doubles), v)
			asm.VADDPD(v, sums[j], sums[j])
			asm.VFMADD231PD(v, v, squares[j])
		}
	})
	sum, square := s.total(sums), s.total(squares)
	asm.VZEROUPPER()
	asm.Store(sum, asm.Return("sum"))
	asm.Store(square, asm.Return("squares"))
	asm.RET()
}

// total adds up all the float64 lanes of some vectors.
func (s isa) total(vectors []reg.VecVirtual) reg.Register {
	sum, upper := vectors[0], s.vector()
	for _, v := range vectors[1:] {
		asm.VADDPD(v, sum, sum)
	}
	if s.wide() {
		asm.VEXTRACTF64X4(operand.U8(1), sum, upper.AsY())
		asm.VADDPD(upper.AsY(), sum.AsY(), sum.AsY())
	}
	asm.VEXTRACTF128(operand.U8(1), sum.AsY(), upper.AsX())
	asm.VADDPD(upper.AsX(), sum.AsX(), sum.AsX())
	asm.VHADDPD(sum.AsX(), sum.AsX(), sum.AsX())
	return sum.AsX()
}
