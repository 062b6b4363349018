package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// lengths lie around the vector widths and the kernels' block sizes.
var lengths = []int{0, 1, 7, 15, 16, 17, 31, 32, 33, 47, 63, 64, 65, 79, 80, 127, 128, 200, 517}

func eachPath(test func(path string)) {
	for _, path := range cpu.Supported() {
		func() {
			defer cpu.Use(path)()
			test(path.String())
		}()
	}
}

type rowCase struct {
	name      string
	tolerance float64
	// run fills the first n values of some rows of out, or 2n.
	run func(out *Rows, in *[6][]float32, bytes []uint8, n int)
}

// steepPhases reach both limits, and ties in rounding.
var steepPhases = Phases{{0.25, -3.5, 40, 17.125, -2, 1}, {3, 0.5, -9, 31, 7.75, -1}}

var rowCases = []rowCase{
	{"Subtract", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Subtract(o[0][:n], in[0], in[1]) }},
	{"StrongerDifference", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) {
		StrongerDifference(o[0][:n], in[0], in[1], in[2], in[3])
	}},
	{"Hypot", 1e-5, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Hypot(o[0][:n], in[0], in[1]) }},
	{"Exceeds", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Exceeds(o[0][:n], in[0], 2) }},
	{"Products", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Products(o[0][:n], o[1], o[2], in[0], in[1], in[2]) }},
	{"Invariants", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Invariants(o[0][:n], o[1], in[0], in[1], in[2]) }},
	{"AddScaled", 1e-5, func(o *Rows, in *[6][]float32, _ []uint8, n int) { AddScaled(o[0][:n], in[0], in[1], -0.3) }},
	{"Sums", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) {
		sum, squares := Sums(in[0][:n])
		o[0][0], o[1][0] = float32(sum), float32(squares)
	}},
	{"Widen", 0, func(o *Rows, _ *[6][]float32, bytes []uint8, n int) { Widen(o[0][:n], bytes) }},
	{"SplitRGB", 0, func(o *Rows, _ *[6][]float32, bytes []uint8, n int) { SplitRGB(o[0][:n], o[1], o[2], bytes) }},
	{"Grey", 1e-5, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Grey(o[0][:n], o[1], in[0], in[1], in[2]) }},
	{"DoubleAcross", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) {
		DoubleAcross(o[0][:2*n], append(in[0], 1, 2, 3, 4, 5), &steepPhases)
	}},
	{"DoubleDown", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) { DoubleDown(o[0][:n], o[1], in, &steepPhases) }},
	{"Interleave", 0, func(o *Rows, in *[6][]float32, _ []uint8, n int) { Interleave(in[0][:n], in[1], o[0]) }},
}

// smallIntegers have many ties, and exact sums and products.
func smallIntegers(random *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.IntN(19) - 9)
	}
	return values
}

func TestRowKernelsAgreeAndStayInBounds(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(7, 8))
		for _, n := range lengths {
			var in [6][]float32
			for j := range in {
				in[j] = smallIntegers(random, n)
			}
			bytes := make([]uint8, 3*n)
			for i := range bytes {
				bytes[i] = uint8(random.Uint32())
			}
			for _, c := range rowCases {
				var got, want Rows
				for j := range got {
					got[j] = slices.Repeat([]float32{-777}, 2*n+64)
					want[j] = slices.Clone(got[j])
				}
				c.run(&got, &in, bytes, n)
				restore := cpu.Use(cpu.Portable)
				c.run(&want, &in, bytes, n)
				restore()
				for j := range got {
					requireClose(t, fmt.Sprintf("%s of %d, output %d", c.name, n, j), got[j], want[j], c.tolerance)
				}
			}
		}
	})
}

func randomRows(random *rand.Rand, rows [][]float32, n int) {
	for j := range rows {
		rows[j] = smallIntegers(random, n)
	}
}

func TestUnbeatenMatchesDefinition(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(9, 10))
		for _, n := range lengths {
			var a, b [3][]float32
			randomRows(random, a[:], n+2)
			randomRows(random, b[:], n+2)
			gate := smallIntegers(random, n)
			var want []int32
			for i := range n {
				beaters := 0
				for k := range 9 {
					if lead := min(a[k/3][i+k%3]-a[1][i+1], b[k/3][i+k%3]-b[1][i+1]); lead > 0 || (lead == 0 && k < 4) {
						beaters++
					}
				}
				if beaters == 0 && gate[i] > -7 {
					want = append(want, int32(i))
				}
			}
			if got := Unbeaten(make([]int32, n), &a, &b, gate, -7); !slices.Equal(got, want) {
				t.Fatalf("length %d: got %v, want %v", n, got, want)
			}
		}
	})
}

func TestLeadingBlendsMatchesDefinition(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(13, 14))
		for trial := range 300 {
			side, x := 5+trial%2*2, trial%3
			a, b, reach := make([][]float32, side), make([][]float32, side), side/2
			randomRows(random, a, x+WindowLoad)
			randomRows(random, b, x+WindowLoad)
			a[reach][x+reach], b[reach][x+reach] = float32(random.IntN(20)), float32(random.IntN(20))
			from, to := LeadingBlends(a, b, x)
			for s := float32(-0.9731); s < 2; s += 0.1 {
				blend := func(j, i int) float32 { return (1-s)*a[j][x+i] + s*b[j][x+i] }
				leads := true
				for k := range side * side {
					leads = leads && blend(reach, reach) >= blend(k/side, k%side)
				}
				if leads != (from < s && s < to) {
					t.Fatalf("trial %d: range %g to %g, but leading at %g is %v", trial, from, to, s, leads)
				}
			}
		}
	})
}

func TestExtremaMatchesDefinition(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(11, 12))
		for _, n := range lengths {
			var rows [9][]float32
			randomRows(random, rows[:], n+2)
			var want []int32
			for i := range n {
				lowest, highest := float32(math.Inf(1)), float32(math.Inf(-1))
				for k := range 27 {
					lowest, highest = min(lowest, rows[k/3][i+k%3]), max(highest, rows[k/3][i+k%3])
				}
				if v := rows[4][i+1]; (v > 8 && v == highest) || (v < -8 && v == lowest) {
					want = append(want, int32(i))
				}
			}
			if got := Extrema(make([]int32, n), &rows, 8); !slices.Equal(got, want) {
				t.Fatalf("length %d: got %v, want %v", n, got, want)
			}
		}
	})
}

func TestExtremaOfPlateau(t *testing.T) {
	testenv.EachPath(t, func(t *testing.T) {
		const n = 64
		var rows [9][]float32
		for j := range rows {
			rows[j] = slices.Repeat([]float32{-2}, n+2)
		}
		storage := slices.Repeat([]int32{-1}, n+1)
		if got := Extrema(storage[:n], &rows, 1); len(got) != n || got[n-1] != n-1 || storage[n] != -1 {
			t.Errorf("every pixel should count, and nothing more be written: %v", storage)
		}
		if got := Extrema(storage[:n], &rows, 2); len(got) != 0 {
			t.Errorf("values at the threshold count: %v", got)
		}
	})
}

func TestPeakCountsItsWork(t *testing.T) {
	perRound := map[cpu.Path]int64{cpu.Portable: 12, cpu.NEON: 16 * 4, cpu.AVX2: 12 * 8, cpu.AVX512: 12 * 16}
	testenv.EachPath(t, func(t *testing.T) {
		if got, want := Peak(10), 10*perRound[cpu.Active()]; got != want {
			t.Errorf("Peak(10) = %d, want %d", got, want)
		}
	})
}
