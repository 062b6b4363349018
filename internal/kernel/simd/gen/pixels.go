package main

import (
	"math"

	"github.com/mmcloughlin/avo/attr"
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// data returns a vector of constants in memory, given lane by lane.
func (s isa) data(name string, lane func(i int) int) operand.Mem {
	data := asm.GLOBL(name+s.name, attr.RODATA|attr.NOPTR)
	for i := range s.lanes {
		asm.DATA(4*i, operand.U32(lane(i)))
	}
	return data
}

func (s isa) widen() {
	s.begin("widen", "(dst []float32, src []uint8)")
	dst, src := base("dst"), base("src")
	sweep(length("dst"), s.lanes, func(i reg.Register) {
		v := s.vector()
		asm.VPMOVZXBD(operand.Mem{Base: src, Index: i, Scale: 1}, v)
		asm.VCVTDQ2PS(v, v)
		asm.VMOVUPS(v, element(dst, i))
	})
	end()
}

func (s isa) splitRGB() {
	s.begin("splitRGB", "(r, g, b []float32, src []uint8)")
	// Each 16 bytes of a vector get four pixels. The last 16 are loaded four
	// bytes early, so that nothing past the pixels is read.
	quarters := s.lanes / 4
	early := func(quarter int) int { return 4 * (quarter / (quarters - 1)) }
	var rows, shuffles []reg.Register
	for c, name := range []string{"r", "g", "b"} {
		rows = append(rows, base(name))
		shuffles = append(shuffles, s.load(s.data(name+"Bytes", func(i int) int {
			const zeroUpperBytes = 0x80808000
			return zeroUpperBytes + early(i/4) + 3*(i%4) + c
		})))
	}
	src := base("src")
	sweep(length("r"), s.lanes, func(i reg.Register) {
		offset := address(operand.Mem{Base: i, Index: i, Scale: 2})
		first, pixels := operand.Mem{Base: src, Index: offset, Scale: 1}, s.vector()
		asm.VMOVDQU(first, pixels.AsX())
		for q := 1; q < quarters; q++ {
			if from := first.Offset(12*q - early(q)); s.wide() {
				asm.VINSERTI32X4(operand.U8(q), from, pixels, pixels)
			} else {
				asm.VINSERTI128(operand.U8(q), from, pixels, pixels)
			}
		}
		for c, row := range rows {
			channel := s.apply(asm.VPSHUFB, shuffles[c], pixels)
			asm.VCVTDQ2PS(channel, channel)
			asm.VMOVUPS(channel, element(row, i))
		}
	})
	end()
}

func (s isa) grey() {
	s.begin("grey", "(luma, value, r, g, b []float32)")
	red, green, blue := s.constant(0.2989), s.constant(0.587), s.constant(0.114)
	s.elementwise([]string{"luma", "value", "r", "g", "b"}, func(at []operand.Mem) {
		r, g, b := s.load(at[2]), s.load(at[3]), s.load(at[4])
		luma := s.apply(asm.VMULPS, r, red)
		asm.VFMADD231PS(g, green, luma)
		asm.VFMADD231PS(b, blue, luma)
		asm.VMOVUPS(luma, at[0])
		asm.VMOVUPS(s.apply(asm.VMAXPS, b, s.apply(asm.VMAXPS, r, g)), at[1])
	})
	end()
}

// filterToBytes loads the parameter "phases", and returns a function that applies
// both filters to six vectors.
func (s isa) filterToBytes(name string) func(sample func(t int) operand.Mem) [2]reg.VecVirtual {
	phases := asm.Load(asm.Param("phases"), asm.GP64())
	var weights [2][6]reg.VecVirtual
	for j := range 12 {
		weights[j/6][j%6] = s.broadcast(operand.Mem{Base: phases, Disp: 4 * j})
	}
	// The weights leave no register for the limits.
	highest := s.data(name+"Highest", func(int) int { return int(math.Float32bits(255)) })
	lowest := s.data(name+"Lowest", func(int) int { return 0 })
	return func(sample func(t int) operand.Mem) (sums [2]reg.VecVirtual) {
		for t := range 6 {
			v := s.load(sample(t))
			for k := range sums {
				if t == 0 {
					sums[k] = s.apply(asm.VMULPS, v, weights[k][0])
				} else {
					asm.VFMADD231PS(v, weights[k][t], sums[k])
				}
			}
		}
		for _, sum := range sums {
			if toNearest := operand.U8(8); s.wide() {
				asm.VRNDSCALEPS(toNearest, sum, sum)
			} else {
				asm.VROUNDPS(toNearest, sum, sum)
			}
			asm.VMAXPS(lowest, sum, sum)
			asm.VMINPS(highest, sum, sum)
		}
		return sums
	}
}

func (s isa) doubleAcross() {
	s.begin("doubleAcross", "(dst, src []float32, phases *[2][6]float32, n int)")
	src, filter, store := base("src"), s.filterToBytes("across"), s.storeInterleaved("across")
	sweep(asm.Load(asm.Param("n"), asm.GP64()), s.lanes, func(i reg.Register) {
		sums := filter(func(t int) operand.Mem { return element(src, i).Offset(4 * t) })
		store(sums[0], sums[1], i)
	})
	end()
}

func (s isa) doubleDown() {
	s.begin("doubleDown", "(first, second []float32, src *[6][]float32, phases *[2][6]float32)")
	list := asm.Load(asm.Param("src"), asm.GP64())
	var rows [6]reg.Register
	for j := range rows {
		rows[j] = rowOf(list, j)
	}
	first, second, filter := base("first"), base("second"), s.filterToBytes("down")
	sweep(length("first"), s.lanes, func(i reg.Register) {
		sums := filter(func(t int) operand.Mem { return element(rows[t], i) })
		asm.VMOVUPS(sums[0], element(first, i))
		asm.VMOVUPS(sums[1], element(second, i))
	})
	end()
}

// storeInterleaved returns a function that writes the lanes of two vectors in
// turn to the parameter "dst", from index 2i on.
func (s isa) storeInterleaved(name string) func(even, odd, i reg.Register) {
	dst := base("dst")
	var orders [2]reg.VecVirtual
	if s.wide() {
		for half, suffix := range []string{"Lower", "Upper"} {
			orders[half] = s.load(s.data(name+suffix, func(i int) int { return 8*half + i/2 + 16*(i%2) }))
		}
	}
	return func(even, odd, i reg.Register) {
		halves := [2]reg.VecVirtual{s.vector(), s.vector()}
		if s.wide() {
			for half, v := range halves {
				asm.VMOVAPS(even, v)
				asm.VPERMT2PS(odd, orders[half], v)
			}
		} else {
			low, high := s.apply(asm.VUNPCKLPS, odd, even), s.apply(asm.VUNPCKHPS, odd, even)
			asm.VPERM2F128(operand.U8(0x20), high, low, halves[0])
			asm.VPERM2F128(operand.U8(0x31), high, low, halves[1])
		}
		for half, v := range halves {
			asm.VMOVUPS(v, operand.Mem{Base: dst, Index: i, Scale: 8, Disp: 4 * half * s.lanes})
		}
	}
}

func (s isa) interleave() {
	s.begin("interleave", "(even, odd, dst []float32)")
	even, odd, store := base("even"), base("odd"), s.storeInterleaved("pairs")
	sweep(length("even"), s.lanes, func(i reg.Register) { store(s.load(element(even, i)), s.load(element(odd, i)), i) })
	end()
}

func prefetch() {
	asm.TEXT("prefetchLines", attr.NOSPLIT, "func(start *byte, size int)")
	asm.Pragma("noescape")
	line, end := asm.Load(asm.Param("start"), asm.GP64()), asm.Load(asm.Param("size"), asm.GP64())
	asm.ADDQ(line, end)
	asm.ANDQ(operand.I8(-64), line)
	asm.Label("line")
	asm.PREFETCHT1(operand.Mem{Base: line})
	asm.ADDQ(operand.U8(64), line)
	asm.CMPQ(line, end)
	asm.JCS(operand.LabelRef("line"))
	asm.RET()
}
