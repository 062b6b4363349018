// Command gen writes the vector kernels of package attention. The portable
// twins there say what each one does.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/attr"
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// As in package attention.
const width, tileRows, tileColumns, weightBits = 256, 6, 64, 14

// isa is an instruction set, with the number of floats in one of its vectors.
type isa struct {
	name  string
	lanes int
}

var avx2, avx512, vnni = isa{"AVX2", 8}, isa{"AVX512", 16}, isa{"VNNI", 16}

func main() {
	avx2.peaks()
	avx2.round()
	for _, s := range []isa{avx2, avx512, vnni} {
		s.product()
	}
	avx2.weigh()
	avx512.weigh()
	asm.Generate()
}

func (s isa) peaks() {
	s.begin("peaks", "(dst *[256]float32, src []float32)")
	dst, src := asm.Load(asm.Param("dst"), asm.GP64()), base("src")
	magnitude, v := s.bits(math.MaxInt32), s.zero()
	for i := 0; i < width; i += s.lanes {
		asm.VMOVUPS(v, at(dst, 4*i))
	}
	repeat("row", length("src"), width, func() {
		for i := 0; i < width; i += s.lanes {
			asm.VANDPS(at(src, 4*i), magnitude, v)
			asm.VMAXPS(at(dst, 4*i), v, v)
			asm.VMOVUPS(v, at(dst, 4*i))
		}
		advance(src, 4*width)
	})
	end()
}

func (s isa) round() {
	s.begin("round", "(dst []int16, src []float32, scales *[256]float32)")
	dst, src, scales := base("dst"), base("src"), asm.Load(asm.Param("scales"), asm.GP64())
	repeat("row", length("src"), width, func() {
		for i := 0; i < width; i += s.lanes {
			v := s.vector()
			asm.VMOVUPS(at(src, 4*i), v)
			asm.VMULPS(at(scales, 4*i), v, v)
			asm.VCVTPS2DQ(v, v)
			s.storeNarrow(v, at(dst, 2*i))
		}
		advance(src, 4*width)
		advance(dst, 2*width)
	})
	end()
}

// product keeps the whole tile in registers with AVX-512, and a quarter of it with AVX2.
func (s isa) product() {
	s.begin("product", "(c []float32, cStride int, a []int16, aStride int, b []int16, add bool)")
	across := s.lanes / 4
	cStride, aStride := asm.Load(asm.Param("cStride"), asm.GP64()), asm.Load(asm.Param("aStride"), asm.GP64())
	asm.SHLQ(operand.U8(2), cStride)
	for column := 0; column < tileColumns; column += across * s.lanes {
		label := string(rune('a' + column/(across*s.lanes)))
		sums := make([]reg.VecVirtual, tileRows*across)
		for i := range sums {
			sums[i] = s.zero()
		}
		b, rows := base("b"), []reg.Register{base("a"), asm.GP64(), asm.GP64()}
		for i := range rows[1:] {
			asm.LEAQ(operand.Mem{Base: rows[i], Index: aStride, Scale: 4}, rows[i+1])
		}
		repeat("depth_"+label, length("b"), 2*tileColumns, func() {
			right := make([]reg.VecVirtual, across)
			for i := range right {
				right[i] = s.vector()
				asm.VMOVUPS(at(b, 4*(column+i*s.lanes)), right[i])
			}
			for row := range tileRows {
				left, from := s.vector(), at(rows[row/2], 0)
				if row%2 == 1 {
					from = from.Idx(aStride, 2)
				}
				asm.VPBROADCASTD(from, left)
				for i := range right {
					s.multiplyAdd(left, right[i], sums[row*across+i])
				}
			}
			advance(b, 4*tileColumns)
			for _, row := range rows {
				advance(row, 4)
			}
		})
		eachSum := func(do func(sum reg.VecVirtual, c operand.Mem)) {
			c := base("c")
			for i, sum := range sums {
				do(sum, at(c, 4*(column+i%across*s.lanes)))
				if i%across == across-1 {
					asm.ADDQ(cStride, c)
				}
			}
		}
		for _, sum := range sums {
			asm.VCVTDQ2PS(sum, sum)
		}
		add := asm.Load(asm.Param("add"), asm.GP8())
		asm.TESTB(add, add)
		asm.JZ(operand.LabelRef("store_" + label))
		eachSum(func(sum reg.VecVirtual, c operand.Mem) { asm.VADDPS(c, sum, sum) })
		asm.Label("store_" + label)
		eachSum(func(sum reg.VecVirtual, c operand.Mem) { asm.VMOVUPS(sum, c) })
	}
	end()
}

func (s isa) multiplyAdd(a, b, sum reg.VecVirtual) {
	if s == vnni {
		asm.VPDPWSSD(a, b, sum)
		return
	}
	pairs := s.vector()
	asm.VPMADDWD(a, b, pairs)
	asm.VPADDD(pairs, sum, sum)
}

func (s isa) weigh() {
	s.begin("weigh", "(dst []int16, scores []float32, scale float32) int32")
	scores := base("scores")
	highest := []reg.VecVirtual{s.vector(), s.vector(), s.vector(), s.vector()}
	for _, v := range highest {
		asm.VMOVUPS(at(scores, 0), v)
	}
	repeat("highest", length("scores"), len(highest)*s.lanes, func() {
		for i, v := range highest {
			asm.VMAXPS(at(scores, 4*i*s.lanes), v, v)
		}
		advance(scores, 4*len(highest)*s.lanes)
	})
	for _, v := range highest[1:] {
		asm.VMAXPS(v, highest[0], highest[0])
	}
	top, scale := s.vector(), s.vector()
	asm.VBROADCASTSS(s.fold(highest[0], asm.VMAXPS), top)
	asm.VBROADCASTSS(asm.Load(asm.Param("scale"), asm.XMM()), scale)

	// Adding the shifter leaves the nearest whole number, plus weightBits, in the low bits.
	shifter, floor := s.constant(3<<22+weightBits), s.constant(-weightBits-2)
	// 2^x from -0.5 to 0.5, within 1e-4.
	cubic := []reg.VecVirtual{s.constant(0.0550089), s.constant(0.242211), s.constant(0.693283), s.constant(1)}
	total, dst, scores := s.zero(), base("dst"), base("scores")
	repeat("weights", length("scores"), 2*s.lanes, func() {
		for i := 0; i < 2*s.lanes; i += s.lanes {
			x, whole, y := s.vector(), s.vector(), s.vector()
			asm.VMOVUPS(at(scores, 4*i), x)
			asm.VSUBPS(top, x, x)
			asm.VMULPS(scale, x, x)
			asm.VMAXPS(floor, x, x)
			asm.VADDPS(shifter, x, whole)
			asm.VSUBPS(shifter, whole, y)
			asm.VSUBPS(y, x, x)
			asm.VMOVAPS(cubic[0], y)
			for _, c := range cubic[1:] {
				asm.VFMADD213PS(c, x, y)
			}
			asm.VPSLLD(operand.U8(23), whole, whole)
			asm.VPADDD(whole, y, y)
			asm.VCVTPS2DQ(y, y)
			asm.VPADDD(y, total, total)
			s.storeNarrow(y, at(dst, 2*i))
		}
		advance(scores, 8*s.lanes)
		advance(dst, 4*s.lanes)
	})
	result := asm.GP32()
	asm.VMOVD(s.fold(total, asm.VPADDD), result)
	asm.Store(result, asm.ReturnIndex(0))
	end()
}

// fold combines all lanes into the first.
func (s isa) fold(v reg.VecVirtual, combine func(...operand.Op)) reg.Register {
	other := asm.YMM()
	if s.lanes == 16 {
		asm.VEXTRACTF64X4(operand.U8(1), v, other)
		combine(other, v.AsY(), v.AsY())
	}
	asm.VEXTRACTF128(operand.U8(1), v.AsY(), other.AsX())
	combine(other.AsX(), v.AsX(), v.AsX())
	for _, order := range []operand.U8{0x4e, 0xb1} {
		asm.VPSHUFD(order, v.AsX(), other.AsX())
		combine(other.AsX(), v.AsX(), v.AsX())
	}
	return v.AsX()
}

// storeNarrow stores 32-bit lanes as 16-bit ones.
func (s isa) storeNarrow(v reg.VecVirtual, to operand.Mem) {
	if s.lanes == 16 {
		asm.VPMOVDW(v, to)
		return
	}
	narrow := asm.XMM()
	asm.VEXTRACTI128(operand.U8(1), v, narrow)
	asm.VPACKSSDW(narrow, v.AsX(), narrow)
	asm.VMOVUPS(narrow, to)
}

func (s isa) begin(name, signature string) {
	asm.TEXT(name+s.name, attr.NOSPLIT, "func"+signature)
	asm.Pragma("noescape")
}

func end() {
	asm.VZEROUPPER()
	asm.RET()
}

// repeat runs body once for each step of count, which must be a positive multiple of it.
func repeat(label string, count reg.Register, step int, body func()) {
	asm.Label(label)
	body()
	asm.SUBQ(operand.U32(step), count)
	asm.JG(operand.LabelRef(label))
}

func base(slice string) reg.Register   { return asm.Load(asm.Param(slice).Base(), asm.GP64()) }
func length(slice string) reg.Register { return asm.Load(asm.Param(slice).Len(), asm.GP64()) }

func at(r reg.Register, bytes int) operand.Mem { return operand.Mem{Base: r, Disp: bytes} }
func advance(r reg.Register, bytes int)        { asm.ADDQ(operand.U32(bytes), r) }

func (s isa) vector() reg.VecVirtual {
	if s.lanes == 16 {
		return asm.ZMM()
	}
	return asm.YMM()
}

func (s isa) zero() reg.VecVirtual {
	v := s.vector()
	asm.VXORPS(v, v, v)
	return v
}

func (s isa) bits(pattern uint32) reg.VecVirtual {
	r, v := asm.GP32(), s.vector()
	asm.MOVL(operand.U32(pattern), r)
	asm.VMOVD(r, v.AsX())
	asm.VBROADCASTSS(v.AsX(), v)
	return v
}

func (s isa) constant(value float32) reg.VecVirtual { return s.bits(math.Float32bits(value)) }
