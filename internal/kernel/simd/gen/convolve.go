package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) convolveRow() {
	const vectors = 4
	s.begin("convolveRow", "(dst, src, taps []float32)")
	dst, src, taps, radius := base("dst"), base("src"), base("taps"), length("taps")
	asm.SHRQ(operand.U8(1), radius)
	centreTap := s.broadcast(element(taps, radius))
	addPairs := s.addLoadedPairs
	if s.wide() {
		addPairs = s.shiftedPairs(radius)
	}
	sweep(length("dst"), vectors*s.lanes, func(i reg.Register) {
		left, tap := address(element(src, i)), copyOf(taps)
		right := address(operand.Mem{Base: left, Index: radius, Scale: 8})
		var sums [vectors]reg.VecVirtual
		for v := range sums {
			sums[v] = s.apply(asm.VMULPS, element(left, radius).Offset(4*v*s.lanes), centreTap)
		}
		addPairs(sums[:], left, right, tap)
		for v, sum := range sums {
			asm.VMOVUPS(sum, element(dst, i).Offset(4*v*s.lanes))
		}
	})
	end()
}

// addLoadedPairs moves left and right towards each other, and adds the weighted samples at both.
func (s isa) addLoadedPairs(sums []reg.VecVirtual, left, right, tap reg.Register) {
	asm.Label("pair")
	weight := s.broadcast(operand.Mem{Base: tap})
	for v, sum := range sums {
		pair := s.load(operand.Mem{Base: left, Disp: 4 * v * s.lanes})
		asm.VADDPS(operand.Mem{Base: right, Disp: 4 * v * s.lanes}, pair, pair)
		asm.VFMADD231PS(pair, weight, sum)
	}
	asm.ADDQ(operand.U8(4), tap)
	asm.ADDQ(operand.U8(4), left)
	asm.SUBQ(operand.U8(4), right)
	asm.CMPQ(left, right)
	asm.JNE(operand.LabelRef("pair"))
}

// shiftedPairs returns addLoadedPairs for vectors of a whole cache line, where
// nearly every load straddles two lines. So the left samples are loaded once
// for sixteen taps, and shifted in registers.
func (s isa) shiftedPairs(radius reg.Register) func(sums []reg.VecVirtual, left, right, tap reg.Register) {
	// The row may end within the vector after the block.
	bits, count, needed := asm.GP32(), asm.GP32(), asm.K()
	asm.MOVL(operand.U32(s.lanes), count)
	asm.CMPL(radius.(reg.GPVirtual).As32(), count)
	asm.CMOVLLT(radius.(reg.GPVirtual).As32(), count)
	asm.MOVL(operand.I32(-1), bits)
	asm.BZHIL(count, bits, bits)
	asm.KMOVW(bits, needed)
	return func(sums []reg.VecVirtual, left, right, tap reg.Register) {
		remaining := copyOf(radius)
		asm.Label("taps")
		var window []reg.VecVirtual
		for v := range sums {
			window = append(window, s.load(operand.Mem{Base: left, Disp: 4 * v * s.lanes}))
		}
		window = append(window, s.vector())
		asm.VMOVUPS_Z(operand.Mem{Base: left, Disp: 4 * len(sums) * s.lanes}, needed, window[len(sums)])
		for t := range s.lanes {
			weight := s.broadcast(operand.Mem{Base: tap, Disp: 4 * t})
			for v, sum := range sums {
				shifted := window[v]
				if t > 0 {
					shifted = s.vector()
					asm.VALIGND(operand.U8(t), window[v], window[v+1], shifted)
				}
				asm.VFMADD231PS(s.apply(asm.VADDPS, operand.Mem{Base: right, Disp: 4 * (v*s.lanes - t)}, shifted), weight, sum)
			}
			asm.DECQ(remaining)
			asm.JZ(operand.LabelRef("store"))
		}
		asm.ADDQ(operand.U8(4*s.lanes), tap)
		asm.ADDQ(operand.U8(4*s.lanes), left)
		asm.SUBQ(operand.U8(4*s.lanes), right)
		asm.JMP(operand.LabelRef("taps"))
		asm.Label("store")
	}
}

// convolveColumns works outwards from the centre tap. It keeps two windows of
// four rows in registers and slides them apart, so that each pair of taps costs
// two loads for all four outputs.
func (s isa) convolveColumns() {
	const rows = 4
	s.begin("convolveColumns", "(dst, src [][]float32, taps []float32, n int)")
	radius := length("taps")
	asm.SHRQ(operand.U8(1), radius)
	centreTap := address(element(base("taps"), radius))
	thrice := address(operand.Mem{Base: radius, Index: radius, Scale: 2})
	centre := address(operand.Mem{Base: base("src"), Index: thrice, Scale: sliceHeaderBytes / 3})
	var outputs [rows]reg.Register
	for j := range outputs {
		outputs[j] = rowOf(base("dst"), j)
	}
	sweep(asm.Load(asm.Param("n"), asm.GP64()), s.lanes, func(i reg.Register) {
		up, down, tap, left := copyOf(centre), copyOf(centre), copyOf(centreTap), copyOf(radius)
		// Both windows hold row k, counted from the centre, at k modulo rows.
		var upper, lower, sums [rows]reg.VecVirtual
		weight := s.broadcast(operand.Mem{Base: tap})
		for j := range rows {
			upper[j], lower[j] = s.load(element(rowOf(centre, j), i)), s.vector()
			if j > 0 {
				asm.VMOVAPS(upper[j], lower[j])
			}
			sums[j] = s.apply(asm.VMULPS, upper[j], weight)
		}
		asm.Label("taps")
		for t := 1; t <= 2*rows; t++ {
			weight := s.broadcast(operand.Mem{Base: tap, Disp: 4 * t})
			asm.VMOVUPS(element(rowOf(up, -t), i), upper[-t&(rows-1)])
			asm.VMOVUPS(element(rowOf(down, rows-1+t), i), lower[(t-1)%rows])
			for j, sum := range sums {
				asm.VFMADD231PS(s.apply(asm.VADDPS, upper[(j-t)&(rows-1)], lower[(j+t)%rows]), weight, sum)
			}
			asm.CMPQ(left, operand.U8(t))
			asm.JE(operand.LabelRef("store"))
		}
		asm.SUBQ(operand.U32(2*rows*sliceHeaderBytes), up)
		asm.ADDQ(operand.U32(2*rows*sliceHeaderBytes), down)
		asm.ADDQ(operand.U8(2*rows*4), tap)
		asm.SUBQ(operand.U8(2*rows), left)
		asm.JMP(operand.LabelRef("taps"))
		asm.Label("store")
		for j, sum := range sums {
			asm.VMOVUPS(sum, element(outputs[j], i))
		}
	})
	end()
}

func (s isa) peak() {
	const chains = 12
	s.begin("peak", "(rounds int) (perRound int)")
	rounds, factor := asm.Load(asm.Param("rounds"), asm.GP64()), s.constant(0.001)
	var sums [chains]reg.VecVirtual
	for i := range sums {
		sums[i] = s.zero()
	}
	asm.Label("round")
	for _, sum := range sums {
		asm.VFMADD231PS(factor, factor, sum)
	}
	asm.DECQ(rounds)
	asm.JNZ(operand.LabelRef("round"))
	asm.MOVQ(operand.U32(chains*s.lanes), rounds)
	asm.Store(rounds, asm.Return("perRound"))
	end()
}
