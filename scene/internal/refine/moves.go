package refine

import (
	"crypto/sha256"
	"encoding/binary"
	"io"
	"math"
)

// revision rises with any change to the moves that a job gives, or to how they are written.
const revision = 1

// shiftUnit is the step, in stored pixels, of a [Move]. Its range is ±256.
const shiftUnit = 1.0 / 128

// Move is what becomes of a keypoint.
type Move struct {
	DX, DY int16
	// Branch is equal for the observations of a track that were aligned to one another.
	Branch uint8
}

const moveBytes = 5

// Shift returns the move in stored pixels.
func (m Move) Shift() (dx, dy float32) { return float32(m.DX) * shiftUnit, float32(m.DY) * shiftUnit }

func newMove(shift point, branch uint8) Move {
	steps := func(v float32) int16 {
		return int16(max(math.MinInt16, min(math.MaxInt16, math.Round(float64(v/shiftUnit)))))
	}
	return Move{steps(shift.x), steps(shift.y), branch}
}

// Moves holds that of each keypoint of each photo.
type Moves [][]Move

// NoMoves returns moves that leave every keypoint in its place and every track whole.
func (j Job) NoMoves() Moves {
	moves := make(Moves, j.Tracks.Photos())
	for photo := range moves {
		moves[photo] = make([]Move, len(j.Tracks.Of(photo)))
	}
	return moves
}

var order = binary.LittleEndian

// Key hashes all that the moves depend on, but for the pixels.
func (j Job) Key() []byte {
	hash := sha256.New()
	b := order.AppendUint64(order.AppendUint32(nil, revision), uint64(j.MaxLive))
	for _, photo := range visitingOrder(j.Graph) {
		b = order.AppendUint32(b, uint32(photo))
	}
	for photo := range j.Tracks.Photos() {
		b = order.AppendUint32(b, uint32(len(j.Tracks.Of(photo))))
		for k, t := range j.Tracks.Of(photo) {
			x, y := j.Tracks.Position(photo, int32(k))
			b = order.AppendUint32(order.AppendUint32(order.AppendUint32(b, uint32(t)), math.Float32bits(x)), math.Float32bits(y))
		}
		hash.Write(b)
		b = b[:0]
	}
	return hash.Sum(nil)
}

// Write writes the moves without their counts, which the [Job.Key] covers.
func (m Moves) Write(w io.Writer) error {
	var b []byte
	for _, moves := range m {
		b = b[:0]
		for _, move := range moves {
			b = append(order.AppendUint16(order.AppendUint16(b, uint16(move.DX)), uint16(move.DY)), move.Branch)
		}
		if _, err := w.Write(b); err != nil {
			return err
		}
	}
	return nil
}

// Read fills the moves with what [Moves.Write] wrote.
func (m Moves) Read(r io.Reader) error {
	for _, moves := range m {
		b := make([]byte, moveBytes*len(moves))
		if _, err := io.ReadFull(r, b); err != nil {
			return err
		}
		for k := range moves {
			moves[k] = Move{int16(order.Uint16(b[moveBytes*k:])), int16(order.Uint16(b[moveBytes*k+2:])), b[moveBytes*k+4]}
		}
	}
	return nil
}
