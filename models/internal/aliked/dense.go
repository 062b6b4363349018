package aliked

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

const (
	// stripRows trades the work on the margins against the size of a strip's maps.
	stripRows = 96
	// The rows beyond a strip that its results depend on. The first is 6,
	// rounded up to keep the pooling in step.
	fineMargin, scoreMargin = 8, 3
)

var reductions = [4]int{1, 2, 8, 32}

// encode computes the levels and their shares.
func (w *workspace) encode(ctx context.Context, image Image) error {
	coarsest := reductions[3]
	w.image = image
	w.width, w.height = (image.Width+coarsest-1)/coarsest*coarsest, (image.Height+coarsest-1)/coarsest*coarsest
	w.left, w.top = (w.width-image.Width)/2, (w.height-image.Height)/2
	for i, r := range reductions {
		channels := weights.ALIKEDLevel
		if i == 0 {
			channels = weights.ALIKEDStem
		}
		w.levels[i].reset(1, w.height/r, w.width/r, channels)
		w.shares[i].reset(weights.ALIKEDShares, w.height/r, w.width/r, 1)
	}
	w.pooled.reset(weights.ALIKEDLevel, w.height/reductions[2], w.width/reductions[2], 1)

	err := w.inStrips(ctx, w.fine, fineMargin, 3, w.paddedRow, &w.levels[0], &w.shares[0], &w.levels[1], &w.shares[1], &w.pooled)
	if err != nil {
		return err
	}
	reach := []float32{float32(max(w.pooled.width, w.pooled.height)) / 4}
	return w.coarse.Run(w.pooled.tensor(), session.Shaped(reach, 1),
		w.levels[2].tensor(), w.shares[2].tensor(), w.levels[3].tensor(), w.shares[3].tensor())
}

func (w *workspace) paddedRow(dst []float32, plane, y int) {
	row := dst[w.left:][:w.image.Width]
	w.image.Row(row, plane, max(0, min(w.image.Height-1, y-w.top)))
	for x := range w.left {
		dst[x] = row[0]
	}
	for x := w.left + len(row); x < len(dst); x++ {
		dst[x] = row[len(row)-1]
	}
}

// inStrips runs a graph over an input of full resolution, which it asks for row by row.
func (w *workspace) inStrips(ctx context.Context, graph session.Session, margin, planes int,
	row func(dst []float32, plane, y int), outputs ...*grid,
) error {
	for start := 0; start < w.height; start += stripRows {
		if err := ctx.Err(); err != nil {
			return err
		}
		end := min(start+stripRows, w.height)
		from, to := max(start-margin, 0), min(end+margin, w.height)
		input, results := &w.strips[0], w.strips[1:]
		input.reset(planes, to-from, w.width, 1)
		for plane := range planes {
			for y := from; y < to; y++ {
				row(input.rows(plane, y-from, 1), plane, y)
			}
		}
		tensors := []session.Tensor{input.tensor()}
		for i, out := range outputs {
			results[i].reset(out.planes, (to-from)/(w.height/out.height), out.width, out.values)
			tensors = append(tensors, results[i].tensor())
		}
		if err := graph.Run(tensors...); err != nil {
			return err
		}
		for i, out := range outputs {
			r := w.height / out.height
			for plane := range out.planes {
				copy(out.rows(plane, start/r, (end-start)/r), results[i].rows(plane, (start-from)/r, (end-start)/r))
			}
		}
	}
	return nil
}

// scorePixels runs the score head on the sum of the enlarged shares.
func (w *workspace) scorePixels(ctx context.Context) error {
	var enlargers [3]enlarger
	for i := range enlargers {
		enlargers[i] = newEnlarger(&w.shares[i+1], w.width, w.height)
	}
	spare := make([]float32, w.width)
	sum := func(dst []float32, plane, y int) {
		total := w.shares[0].rows(plane, y, 1)
		for i := range enlargers {
			upper, lower, weight := enlargers[i].around(plane, y)
			simd.AddScaled(spare, total, upper, 1-weight)
			simd.AddScaled(dst, spare, lower, weight)
			total = dst
		}
	}
	w.scores.reset(1, w.height, w.width, 1)
	return w.inStrips(ctx, w.score, scoreMargin, weights.ALIKEDShares, sum, &w.scores)
}

// enlarger stretches a map's rows to the full width, and keeps the latest two.
type enlarger struct {
	source *grid
	height int
	taps   []tap
	rows   [2][]float32
	held   [2][2]int // plane and row
}

type tap struct {
	first, second int32
	weight        float32
}

func newEnlarger(source *grid, width, height int) enlarger {
	e := enlarger{source: source, height: height, taps: make([]tap, width), held: [2][2]int{{-1}, {-1}}}
	e.rows = [2][]float32{make([]float32, width), make([]float32, width)}
	for x := range e.taps {
		first, second, weight := between(x, source.width, width)
		e.taps[x] = tap{int32(first), int32(second), weight}
	}
	return e
}

// around returns the rows that row y of the full height lies between.
func (e *enlarger) around(plane, y int) (upper, lower []float32, weight float32) {
	first, second, weight := between(y, e.source.height, e.height)
	return e.row(plane, first), e.row(plane, second), weight
}

func (e *enlarger) row(plane, y int) []float32 {
	dst := e.rows[y%2]
	if e.held[y%2] != [2]int{plane, y} {
		e.held[y%2] = [2]int{plane, y}
		src := e.source.rows(plane, y, 1)
		for x, t := range e.taps {
			dst[x] = src[t.first] + t.weight*(src[t.second]-src[t.first])
		}
	}
	return dst
}
