package store

import (
	"encoding/binary"
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
)

// PutTentative stores the matches of a pair.
func (l *PairLog) PutTentative(key Key, t *result.Tentative) error {
	return l.putMatches(key, t.TentativeHeader, t.Matches)
}

// Tentative reads the matches of a pair.
func (l *PairLog) Tentative(key Key) (t *result.Tentative, err error) {
	t = &result.Tentative{}
	t.Matches, err = l.matches(key, &t.TentativeHeader)
	return t, err
}

// PutVerified stores the geometry of a pair.
func (l *PairLog) PutVerified(key Key, v *result.Verified) error {
	return l.putMatches(key, v.VerifiedHeader, v.Inliers)
}

// Verified reads the geometry of a pair.
func (l *PairLog) Verified(key Key) (v *result.Verified, err error) {
	v = &result.Verified{}
	v.Inliers, err = l.matches(key, &v.VerifiedHeader)
	return v, err
}

const matchBytes = 12

func (l *PairLog) putMatches(key Key, header any, matches []feature.Match) error {
	payload, err := binary.Append(make([]byte, 0, binary.Size(header)+matchBytes*len(matches)), byteOrder, header)
	if err != nil {
		return err
	}
	for _, m := range matches {
		payload = byteOrder.AppendUint32(payload, uint32(m.A))
		payload = byteOrder.AppendUint32(payload, uint32(m.B))
		payload = byteOrder.AppendUint32(payload, math.Float32bits(m.Score))
	}
	return l.put(key, payload)
}

func (l *PairLog) matches(key Key, header any) ([]feature.Match, error) {
	payload, err := l.get(key)
	if err != nil {
		return nil, err
	}
	n, err := binary.Decode(payload, byteOrder, header)
	if err != nil {
		return nil, ErrMissing
	}
	matches := make([]feature.Match, (len(payload)-n)/matchBytes)
	for i := range matches {
		row := payload[n+i*matchBytes:]
		matches[i] = feature.Match{
			A: int32(byteOrder.Uint32(row)), B: int32(byteOrder.Uint32(row[4:])),
			Score: math.Float32frombits(byteOrder.Uint32(row[8:])),
		}
	}
	return matches, nil
}
