package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func sampleFeatures() *result.Features {
	set := func(x float32) *feature.Set {
		return &feature.Set{
			Width: 64, Height: 48,
			Frames:      []feature.Frame{{X: x, Y: 2, A: [4]float32{3, 4, 5, 6}}},
			Descriptors: feature.Descriptors{Dim: 3, Data: []int8{-128, int8(x), 127}},
		}
	}
	return &result.Features{Upright: set(1), Oriented: set(9), ToStored: [6]float64{2, 0, 0.5, 0, 2, 0.5}, Thumbnail: []byte("jpeg")}
}

func TestFeaturesComeBackWholeOrNotAtAll(t *testing.T) {
	s, key := must(Open(t.TempDir())), NewKey("photo")
	if _, err := s.Features(key, Everything); !errors.Is(err, ErrMissing) {
		t.Fatalf("before storing: %v", err)
	}
	if err := s.PutFeatures(key, sampleFeatures()); err != nil {
		t.Fatal(err)
	}
	if got := must(s.Features(key, Everything)); !reflect.DeepEqual(got, sampleFeatures()) {
		t.Errorf("got %+v", got)
	}
	if got := must(s.Features(key, Frames)); len(got.Upright.Frames) != 1 || got.Upright.Descriptors.Len() != 0 {
		t.Errorf("frames alone: %+v", got.Upright)
	}
	whole := must(os.ReadFile(s.featurePath(key)))
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 0x10
		for _, damaged := range [][]byte{flipped, whole[:i]} {
			if _, err := readFeatures(bytes.NewReader(damaged), int64(len(damaged)), Everything); !errors.Is(err, ErrMissing) {
				t.Fatalf("damage at byte %d: %v", i, err)
			}
		}
	}
}

func TestDamagedLogLosesOnlyWhatCanBeStoredAgain(t *testing.T) {
	first, second := NewKey(1), NewKey(2)
	tentative := &result.Tentative{TentativeHeader: result.TentativeHeader{Alignment: 90}, Matches: []feature.Match{{A: 1, B: 2, Score: 0.5}}}
	verified := &result.Verified{VerifiedHeader: result.VerifiedHeader{Label: 3, F: [9]float64{4: 1}}, Inliers: tentative.Matches}
	s := must(Open(t.TempDir()))
	log := must(s.OpenPairs())
	if err := errors.Join(log.PutTentative(first, tentative), log.PutVerified(second, verified), log.Close()); err != nil {
		t.Fatal(err)
	}
	path := log.files[0]
	whole := must(os.ReadFile(path))
	for i := int(log.index[indexKey(second)].offset); i < len(whole); i += 7 {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{flipped, whole[:i]} {
			if err := os.WriteFile(path, damaged, 0o644); err != nil {
				t.Fatal(err)
			}
			log := must(s.OpenPairs())
			if got := must(log.Tentative(first)); !reflect.DeepEqual(got, tentative) {
				t.Fatalf("damage at %d spoilt the record before it: %+v", i, got)
			}
			if _, err := log.Verified(second); !errors.Is(err, ErrMissing) {
				t.Fatalf("damage at %d went unnoticed: %v", i, err)
			}
			if err := errors.Join(log.PutVerified(second, verified), log.Close()); err != nil {
				t.Fatal(err)
			}
			if got := must(must(s.OpenPairs()).Verified(second)); !reflect.DeepEqual(got, verified) {
				t.Fatalf("the replacement reads as %+v", got)
			}
			if err := os.Remove(log.files[1]); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestPartsExcludeTheWholeAndThemselvesOnly(t *testing.T) {
	s := must(Open(t.TempDir()))
	releaseA, releaseB := must(s.LockPart("a")), must(s.LockPart("b"))
	if _, err := s.LockPart("a"); !errors.Is(err, ErrBusy) {
		t.Errorf("the same part twice: %v", err)
	}
	if _, err := s.Lock(); !errors.Is(err, ErrBusy) {
		t.Errorf("the whole beside parts: %v", err)
	}
	releaseA()
	releaseB()
	defer must(s.Lock())()
	if _, err := s.LockPart("a"); !errors.Is(err, ErrBusy) {
		t.Errorf("a part beside the whole: %v", err)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	out := t.TempDir()
	must(Open(out))
	if err := os.WriteFile(filepath.Join(out, Folder, formatFile), []byte(`{"version": 2}`), 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(out); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}
