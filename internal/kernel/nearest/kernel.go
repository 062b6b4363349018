package nearest

// A kernel computes, for a row vector a and a column vector b,
//
//	⌈|a|²/2⌉ + ⌈|b|²/2⌉ - a·b
//
// which is half their squared distance but for the parities of the two norms.
// It multiplies b by offset - a, a range that suits its instructions. The norms
// and the offset's share are in biases, with which the sums start.
type kernel struct {
	// rows and columns are the size of a tile.
	rows, columns int
	// perStep is the number of dimensions that one step consumes.
	perStep int
	// words is set if operands are widened to 16 bits.
	words bool
	// narrow is set if sums have 16 bits. They wrap on the way, but end in range.
	narrow bool
	offset int32
	// scan lowers the strip's minima to the values in it.
	scan func(s *strip)
}

// unroll is the number of steps in one turn of a kernel's inner loop.
const unroll = 4

func (k *kernel) steps(dim int) int { return roundUp(dim, k.perStep*unroll) / k.perStep }

// strip is a tile's rows against a run of columns. Assembly reads it.
type strip struct {
	rows, columns *byte
	// rowMinima has a value for each row and lane, columnMinima for each column.
	rowMinima, columnMinima *int32
	steps, tiles            int
}

const (
	// Column j lies in lane j % lanes. A group of columns is one lane of a run.
	lanes      = 16
	runColumns = 16 * lanes
	// A group of rows is a whole number of any kernel's tiles.
	groupRows = 24
	// widestTile is a multiple of every kernel's columns.
	widestTile = 32
)

// minima holds the least values of one group of rows against one run of columns.
type minima struct {
	rows    [groupRows * lanes]int32
	columns [runColumns]int32
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
