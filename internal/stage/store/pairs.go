package store

import (
	"encoding/binary"
	"math"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// Tentative is a pair after matching and filtering.
type Tentative struct {
	TentativeHeader
	Matches []feature.Match
}

// TentativeHeader is the part of a Tentative that has a fixed size.
type TentativeHeader struct {
	// Turn is the rotation found between the photos, in degrees. Its full circles
	// count the steps of the axis; see package rotation.
	Turn int16
	// Screened says that the pair was left before full matching.
	Screened bool
}

// Verified is a pair after geometry, in working pixels.
type Verified struct {
	VerifiedHeader
	Inliers []feature.Match
}

// VerifiedHeader is the part of a Verified that has a fixed size.
type VerifiedHeader struct {
	// Label is COLMAP's two-view configuration.
	Label uint8
	F, H  [9]float64
}

// PutTentative stores the matches of a pair.
func (l *PairLog) PutTentative(key Key, t *Tentative) error {
	return l.putMatches(key, t.TentativeHeader, t.Matches)
}

// Tentative reads the matches of a pair.
func (l *PairLog) Tentative(key Key) (t *Tentative, err error) {
	t = &Tentative{}
	t.Matches, err = l.matches(key, &t.TentativeHeader)
	return t, err
}

// PutVerified stores the geometry of a pair.
func (l *PairLog) PutVerified(key Key, v *Verified) error {
	return l.putMatches(key, v.VerifiedHeader, v.Inliers)
}

// Verified reads the geometry of a pair.
func (l *PairLog) Verified(key Key) (v *Verified, err error) {
	v = &Verified{}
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
