package detect

import (
	"context"
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

// The response Z(det) - Z(trace²) is det - κ·trace² up to scale and offset,
// where κ is the ratio of the two standard deviations. That ratio is known only
// after the whole plane has been seen, and the plane is too large to keep. So
// the scan brackets κ, computes the response at both ends, and keeps each pixel
// that is a local maximum for some κ between them. Once κ is known, the true
// maxima are picked from those. If it falls outside, the scan is repeated.
//
// Equal pixels all count as maxima, and thinning keeps one. A symmetric corner
// that lies between two pixels would otherwise be lost.

// minMask is the value of the edge mask above which a pixel may be a corner.
const minMask = 0.31

// bracket holds a quantity at the two ends of the range of κ.
type bracket [2]float32

// at interpolates: 0 gives the first end and 1 the second.
func (b bracket) at(blend float64) float64 {
	return float64(b[0]) + blend*(float64(b[1])-float64(b[0]))
}

// candidate is a pixel that is a local maximum for blends between from and to.
type candidate struct {
	x, y     int32
	from, to float32
	centre   bracket
	// sides holds the responses before and after the pixel, along x and y.
	sides  [2][2]bracket
	tensor [3]float32
}

// candidateList grows in chunks: on a large photo, the copies that append leaves
// behind would take several times the memory of the list.
type candidateList struct {
	chunks []*[chunkLength]candidate
	count  int
}

const chunkLength = 2048

func (l *candidateList) at(i int) *candidate { return &l.chunks[i/chunkLength][i%chunkLength] }

func (l *candidateList) add(c *candidate) {
	if l.count == len(l.chunks)*chunkLength {
		l.chunks = append(l.chunks, new([chunkLength]candidate))
	}
	*l.at(l.count) = *c
	l.count++
}

// moments accumulates a mean and a standard deviation.
type moments struct{ count, sum, squares float64 }

func (m *moments) add(values []float32) {
	sum, squares := simd.Sums(values)
	m.count += float64(len(values))
	m.sum += sum
	m.squares += squares
}

func (m *moments) mean() float64 { return m.sum / m.count }

func (m *moments) deviation() float64 {
	return math.Sqrt(max(m.squares/m.count-m.mean()*m.mean(), 0))
}

// maximaScan is the second pass over a scale.
type maximaScan struct {
	field       tensorField
	kappa       bracket
	det, trace2 moments
	candidates  candidateList

	columns    simd.Span // being searched
	padded     simd.Span // of the responses: the window's reach more, even outside the plane
	reach      int
	invariants simd.Ring
	responses  [2]simd.Ring
	near       [2][3][]float32
	indices    []int32
}

// run collects the statistics of the prepared field, and its candidates for a
// range of κ.
func (s *maximaScan) run(ctx context.Context, kappa bracket) error {
	f := &s.field
	s.kappa, s.reach = kappa, f.scale.windowReach()
	s.det, s.trace2, s.candidates.count = moments{}, moments{}, 0
	for columns := range simd.Strips(f.width, stripWidth) {
		s.start(columns)
		for y := -s.reach; y < f.height+s.reach; y++ {
			if y%rowsPerCheck == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			s.respond(y)
			if y >= s.reach {
				s.search(y - s.reach)
			}
		}
	}
	return nil
}

func (s *maximaScan) start(columns simd.Span) {
	s.columns = columns
	s.padded = simd.Span{Start: columns.Start - s.reach, End: columns.End + s.reach}
	s.field.start(s.inside(), s.reach)
	s.invariants.Reset(2, s.inside().Len())
	for end := range s.responses {
		s.responses[end].Reset(2*s.reach+1, s.padded.Len()+simd.WindowLoad)
	}
	s.indices = resized(s.indices, columns.Len())
}

// inside returns the padded columns that lie in the plane.
func (s *maximaScan) inside() simd.Span { return s.columns.Grow(s.reach, s.field.width) }

// respond computes row y of the responses. Outside the plane they are lower
// than any inside.
func (s *maximaScan) respond(y int) {
	if y < 0 || y >= s.field.height {
		fillLowest(s.responses[0].Row(y))
		fillLowest(s.responses[1].Row(y))
		return
	}
	tensor, inside := &s.field.tensor, s.inside()
	det, trace2 := s.invariants.Row(0), s.invariants.Row(1)
	simd.Invariants(det, trace2, tensor.Row(0, y), tensor.Row(1, y), tensor.Row(2, y))
	s.det.add(s.columns.Of(det, inside))
	s.trace2.add(s.columns.Of(trace2, inside))
	for end, kappa := range s.kappa {
		row := s.responses[end].Row(y)
		fillLowest(row[:inside.Start-s.padded.Start])
		simd.AddScaled(inside.Of(row, s.padded), det, trace2, -kappa)
		fillLowest(row[inside.End-s.padded.Start:])
	}
}

func fillLowest(row []float32) {
	for i := range row {
		row[i] = -1e30
	}
}

// search appends the candidates of row y.
func (s *maximaScan) search(y int) {
	f := &s.field
	first, second := s.responses[0].Run(y-s.reach, 2*s.reach+1), s.responses[1].Run(y-s.reach, 2*s.reach+1)
	for j := range 3 {
		s.near[0][j], s.near[1][j] = first[s.reach-1+j][s.reach-1:], second[s.reach-1+j][s.reach-1:]
	}
	mask := s.columns.Of(f.mask.Row(0, y), f.tensor.Input())
	for _, i := range simd.Unbeaten(s.indices, &s.near[0], &s.near[1], mask, minMask) {
		from, to := simd.LeadingBlends(first, second, int(i))
		if from >= to {
			continue
		}
		x := s.columns.Start + int(i)
		c := candidate{x: int32(x), y: int32(y), from: from, to: to, centre: s.response(x, y)}
		c.sides[0] = [2]bracket{s.response(x-1, y), s.response(x+1, y)}
		c.sides[1] = [2]bracket{s.response(x, y-1), s.response(x, y+1)}
		for p := range c.tensor {
			c.tensor[p] = f.tensor.Row(p, y)[x-s.inside().Start]
		}
		s.candidates.add(&c)
	}
}

func (s *maximaScan) response(x, y int) bracket {
	x -= s.padded.Start
	return bracket{s.responses[0].Row(y)[x], s.responses[1].Row(y)[x]}
}
