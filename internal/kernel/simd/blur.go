package simd

import (
	"iter"
	"sync"
)

// Span is the columns from Start up to, but without, End.
type Span struct{ Start, End int }

// Len returns the number of columns.
func (s Span) Len() int { return s.End - s.Start }

// Grow adds a margin on both sides, within a plane of the given width.
func (s Span) Grow(margin, width int) Span {
	return Span{max(s.Start-margin, 0), min(s.End+margin, width)}
}

// Of cuts these columns from a row that holds the columns outer.
func (s Span) Of(row []float32, outer Span) []float32 {
	return row[s.Start-outer.Start : s.End-outer.Start]
}

// Strips divides a width into nearly equal spans of about limit columns at most.
// Each starts on a multiple of 16.
func Strips(width, limit int) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		count := (width + limit - 1) / limit
		start := 0
		for i := 1; i <= count; i++ {
			end := width
			if i < count {
				end = width * i / count &^ (block - 1)
			}
			if !yield(Span{start, end}) {
				return
			}
			start = end
		}
	}
}

// MaxPlanes is the most planes that one Stream blurs.
const MaxPlanes = 3

// Rows is one row of each of several planes.
type Rows [MaxPlanes][]float32

// StreamLayout says what a Stream blurs.
type StreamLayout struct {
	// Width and Height are the size of the whole planes.
	Width, Height int
	// Columns is the part of each row that is wanted.
	Columns Span
	// Planes is their number.
	Planes int
	// Taps come from Gaussian.
	Taps []float32
	// History is how far above the lowest row yet asked for Row may go back.
	History int
}

// StreamLookahead is how many rows, beyond the blur's radius, a Stream may read
// ahead of the row that was asked for.
const StreamLookahead = rowsAtOnce - 1

// Stream blurs a vertical strip of some planes from top to bottom and holds
// only the rows that it needs, so that a chain of streams stays in the cache.
// Borders are mirrored without repeating the edge sample. The zero value is
// ready for Reset.
type Stream struct {
	layout StreamLayout
	source func(y int, dst *Rows)

	padded     Ring // a source row of each plane, with mirrored margins
	input      Rows // the part of padded that the source fills
	across     [MaxPlanes]Ring
	output     [MaxPlanes]Ring
	window     [][]float32
	read, made int
}

// Reset starts a strip. The stream calls source once for each row, in order,
// to have the columns of [Stream.Input] filled in.
func (s *Stream) Reset(layout StreamLayout, source func(y int, dst *Rows)) {
	if len(layout.Taps) < 3 || len(layout.Taps)%2 == 0 {
		panic("simd: a blur needs an odd number of taps, and at least three")
	}
	s.layout, s.source, s.read, s.made = layout, source, 0, 0
	n, padded := layout.Columns.Len(), s.paddedColumns()
	s.padded.Reset(layout.Planes, padded.Len())
	for p := range layout.Planes {
		s.input[p] = s.Input().Of(s.padded.Row(p), padded)
		s.across[p].Reset(len(layout.Taps)+StreamLookahead, n)
		s.output[p].Reset(rowsAtOnce+layout.History, n)
	}
}

// Columns returns the columns of the blurred rows.
func (s *Stream) Columns() Span { return s.layout.Columns }

// Input returns the columns that the source must supply.
func (s *Stream) Input() Span { return s.layout.Columns.Grow(s.radius(), s.layout.Width) }

// Row returns row y of a blurred plane. It is valid while y is within the
// layout's History.
func (s *Stream) Row(plane, y int) []float32 {
	for s.made <= y {
		s.advance()
	}
	return s.output[plane].Row(y)
}

func (s *Stream) radius() int { return len(s.layout.Taps) / 2 }

func (s *Stream) paddedColumns() Span {
	return Span{s.layout.Columns.Start - s.radius(), s.layout.Columns.End + s.radius()}
}

func (s *Stream) advance() {
	l := &s.layout
	k := forLength(l.Columns.Len())
	top, count := s.made-s.radius(), len(l.Taps)+StreamLookahead
	for ; s.read < min(top+count, l.Height); s.read++ {
		s.source(s.read, &s.input)
		for p := range l.Planes {
			row := s.padded.Row(p)
			s.mirrorMargins(row)
			k.convolveRow(s.across[p].Row(s.read), row, l.Taps)
		}
	}
	for p := range l.Planes {
		window := s.across[p].Run(top, count)
		if top < 0 || top+count > l.Height {
			window = s.window[:0]
			for y := top; y < top+count; y++ {
				window = append(window, s.across[p].Row(mirror(y, l.Height)))
			}
			s.window = window
		}
		k.convolveColumns(s.output[p].Run(s.made, rowsAtOnce), window, l.Taps, l.Columns.Len())
	}
	s.made += rowsAtOnce
}

func (s *Stream) mirrorMargins(row []float32) {
	padded, width := s.paddedColumns(), s.layout.Width
	for x := padded.Start; x < 0; x++ {
		row[x-padded.Start] = row[mirror(x, width)-padded.Start]
	}
	for x := width; x < padded.End; x++ {
		row[x-padded.Start] = row[mirror(x, width)-padded.Start]
	}
}

// mirror folds an index into 0..n-1: -1 becomes 1 and n becomes n-2.
func mirror(i, n int) int {
	if n == 1 {
		return 0
	}
	for i < 0 || i >= n {
		if i < 0 {
			i = -i
		} else {
			i = 2*(n-1) - i
		}
	}
	return i
}

var streams = sync.Pool{New: func() any { return new(Stream) }}

// Blur writes the blur of the row-major plane src to dst, which must not
// overlap it. Taps come from Gaussian. Borders are mirrored without repeating
// the edge sample.
func Blur(dst, src []float32, width, height int, taps []float32) {
	const stripWidth = 2048
	s := streams.Get().(*Stream)
	for columns := range Strips(width, stripWidth) {
		layout := StreamLayout{Width: width, Height: height, Columns: columns, Planes: 1, Taps: taps}
		s.Reset(layout, func(y int, rows *Rows) { copy(rows[0], src[y*width+s.Input().Start:]) })
		for y := range height {
			copy(dst[y*width+columns.Start:y*width+columns.End], s.Row(0, y))
		}
	}
	s.source = nil
	streams.Put(s)
}
