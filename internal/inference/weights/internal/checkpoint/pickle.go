package checkpoint

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// The opcodes that torch.save writes with pickle protocols 2 to 5.
const (
	opMark, opStop, opProtocol, opFrame              = '(', '.', 0x80, 0x95
	opNone, opTrue, opFalse, opFloat                 = 'N', 0x88, 0x89, 'G'
	opInt1, opInt2, opInt4, opLong                   = 'K', 'M', 'J', 0x8a
	opString1, opString4, opUnicode1, opUnicode4     = 'U', 'T', 0x8c, 'X'
	opBytes1, opBytes4                               = 'C', 'B'
	opTuple0, opTuple1, opTuple2, opTuple3, opTuple  = ')', 0x85, 0x86, 0x87, 't'
	opList, opAppend, opAppends                      = ']', 'a', 'e'
	opDict, opSetItem, opSetItems                    = '}', 's', 'u'
	opPut1, opPut4, opMemoize, opGet1, opGet4        = 'q', 'r', 0x94, 'h', 'j'
	opGlobal, opStackGlobal, opReduce, opNew, opFill = 'c', 0x93, 'R', 0x81, 'b'
	opPersistent                                     = 'Q'
)

// maxSteps bounds the time and memory of one pickle. A tensor takes about 30.
const maxSteps = 200_000

var errTruncated = errors.New("it ends early")

// A pickle's values are int64, string, nil for the scalars that do not matter
// here, and these. Calls are recorded, never made.
type (
	sequence struct{ items []any }
	global   struct{ module, name string }
	// object is a dictionary, or the result of a call.
	object struct {
		class global
		args  []any
		items []any // keys and values in turn
	}
	// persistent refers to data outside the pickle.
	persistent struct{ id []any }
)

// unpickler reads pickles that follow one another. General readers allocate
// whatever length a file claims; this one only slices its input.
type unpickler struct {
	rest        []byte
	persistents []*persistent
	stack       []any
	marks       []int
	memo        map[int64]any
	err         error
}

// load returns the next pickle's value. After an error it returns nil.
func (u *unpickler) load() any {
	u.stack, u.marks, u.memo = nil, nil, map[int64]any{}
	for steps := 0; u.err == nil; steps++ {
		switch op := byte(u.unsigned(1)); {
		case steps == maxSteps:
			u.fail(fmt.Errorf("its index has over %d entries", maxSteps))
		case op == opStop:
			return u.pop(1)[0]
		default:
			u.step(op)
		}
	}
	return nil
}

func (u *unpickler) step(op byte) {
	switch op {
	case opProtocol:
		u.take(1)
	case opFrame:
		u.take(8)
	case opMark:
		u.marks = append(u.marks, len(u.stack))
	case opPut1:
		u.memo[u.unsigned(1)] = u.top()
	case opPut4:
		u.memo[u.unsigned(4)] = u.top()
	case opMemoize:
		u.memo[int64(len(u.memo))] = u.top()
	case opAppend:
		u.extend(u.pop(1))
	case opSetItem:
		u.extend(u.pop(2))
	case opAppends, opSetItems:
		u.extend(u.popMarked())
	case opFill:
		u.pop(1)
	default:
		value := u.value(op)
		u.stack = append(u.stack, value)
	}
}

func (u *unpickler) value(op byte) any {
	switch op {
	case opNone, opTrue, opFalse:
	case opFloat:
		u.take(8)
	case opInt1:
		return u.unsigned(1)
	case opInt2:
		return u.unsigned(2)
	case opInt4:
		return int64(int32(u.unsigned(4)))
	case opLong:
		if n := u.unsigned(1); n > 8 {
			u.take(n)
		} else {
			return u.unsigned(n) << (64 - 8*n) >> (64 - 8*n)
		}
	case opString1, opUnicode1, opBytes1:
		return string(u.take(u.unsigned(1)))
	case opString4, opUnicode4, opBytes4:
		return text(u.take(u.unsigned(4)))
	case opTuple0, opList:
		return &sequence{}
	case opTuple1, opTuple2, opTuple3:
		return &sequence{u.pop(int(op-opTuple1) + 1)}
	case opTuple:
		return &sequence{u.popMarked()}
	case opDict:
		return &object{}
	case opGet1:
		return u.memo[u.unsigned(1)]
	case opGet4:
		return u.memo[u.unsigned(4)]
	case opGlobal:
		return global{u.line(), u.line()}
	case opStackGlobal:
		names := u.pop(2)
		return global{as[string](names[0]), as[string](names[1])}
	case opReduce, opNew:
		call := u.pop(2)
		return &object{class: as[global](call[0]), args: items(call[1])}
	case opPersistent:
		p := &persistent{items(u.pop(1)[0])}
		u.persistents = append(u.persistents, p)
		return p
	default:
		u.fail(fmt.Errorf("it holds the pickle instruction %#02x, which weights do not need", op))
	}
	return nil
}

func (u *unpickler) extend(values []any) {
	switch target := u.top().(type) {
	case *sequence:
		target.items = append(target.items, values...)
	case *object:
		target.items = append(target.items, values...)
	}
}

func (u *unpickler) fail(err error) {
	if u.err == nil {
		u.err = err
	}
}

func (u *unpickler) take(n int64) []byte {
	if n < 0 || n > int64(len(u.rest)) {
		u.fail(errTruncated)
		return nil
	}
	taken := u.rest[:n]
	u.rest = u.rest[n:]
	return taken
}

func (u *unpickler) unsigned(size int64) int64 {
	var word [8]byte
	copy(word[:], u.take(size))
	return int64(binary.LittleEndian.Uint64(word[:]))
}

func (u *unpickler) line() string {
	line := u.take(int64(bytes.IndexByte(u.rest, '\n')))
	u.take(1)
	return text(line)
}

func (u *unpickler) pop(n int) []any {
	if n < 0 || n > len(u.stack) {
		u.fail(errors.New("its index is damaged"))
		return make([]any, max(n, 0))
	}
	popped := slices.Clone(u.stack[len(u.stack)-n:])
	u.stack = u.stack[:len(u.stack)-n]
	return popped
}

func (u *unpickler) popMarked() []any {
	if len(u.marks) == 0 {
		return u.pop(-1)
	}
	mark := u.marks[len(u.marks)-1]
	u.marks = u.marks[:len(u.marks)-1]
	return u.pop(len(u.stack) - mark)
}

func (u *unpickler) top() any {
	value := u.pop(1)[0]
	u.stack = append(u.stack, value)
	return value
}

// text cuts what is too long to be a name, so that hashing names stays cheap.
func text(b []byte) string { return string(b[:min(len(b), 255)]) }

// as returns the zero T for a value of another type.
func as[T any](value any) T {
	t, _ := value.(T)
	return t
}

func items(value any) []any {
	if s := as[*sequence](value); s != nil {
		return s.items
	}
	return nil
}
