package pairing

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// gappedWalk has firm pairs between photos up to two steps apart, except across the gap before one photo.
func gappedWalk(n, gap int32) (*Photos, []Outcome) {
	photos := &Photos{Features: func(int) (*feature.Set, error) { return &feature.Set{}, nil }}
	var outcomes []Outcome
	for a := range n {
		photos.Names = append(photos.Names, fmt.Sprint(a))
		for b := a + 1; b < min(n, a+3); b++ {
			if a < gap && b >= gap {
				outcomes = append(outcomes, Outcome{Pair: Pair{a, b}, Doubtful: true})
			} else {
				outcomes = append(outcomes, Outcome{Pair: Pair{a, b}, Found: 500, Kept: 500})
			}
		}
	}
	return photos, outcomes
}

func TestRescueGoesAcrossAGapAndThenBesideIt(t *testing.T) {
	// rounds lets the second tries succeed on one pair.
	rounds := func(r Rescue, gap int32, succeeds Pair) (chosen [][]Pair) {
		photos, outcomes := gappedWalk(20, gap)
		for round := range RescueRounds {
			pairs, err := r.Next(t.Context(), photos, outcomes, round)
			if err != nil {
				t.Fatal(err)
			} else if len(pairs) == 0 {
				break
			}
			chosen = append(chosen, pairs)
			for _, p := range pairs {
				if !slices.ContainsFunc(outcomes, func(o Outcome) bool { return o.Pair == p }) {
					outcomes = append(outcomes, Outcome{Pair: p})
				}
				o := &outcomes[slices.IndexFunc(outcomes, func(o Outcome) bool { return o.Pair == p })]
				if o.Retried = true; p == succeeds {
					o.Gained = 200
				}
			}
		}
		return chosen
	}
	const across, beside = "[{10 12} {11 12} {11 13}]", "[{9 11} {10 11} {12 13} {12 14}]"
	for _, c := range []struct {
		name     string
		method   Rescue
		gap      int32
		succeeds Pair
		want     string
	}{
		{"no gap", NewRescue(), 0, Pair{}, "[]"},
		{"two places", NewRescue(), 12, Pair{}, "[" + across + "]"},
		{"a list", Rescue{Listed: true}, 12, Pair{11, 12}, "[" + across + " " + beside + "]"},
	} {
		if got := fmt.Sprint(rounds(c.method, c.gap, c.succeeds)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
	all := slices.Concat(rounds(NewRescue(), 12, Pair{11, 12})...)
	for _, p := range []Pair{{11, 12}, {10, 11}, {12, 13}} {
		if !slices.Contains(all, p) || slices.Contains(all, Pair{0, 1}) {
			t.Errorf("want %v, and nothing far from the gap, in %v", p, all)
		}
	}
}

func TestRescueKeepsToItsBudget(t *testing.T) {
	photos, _ := gappedWalk(20, 0)
	var outcomes []Outcome
	for round := range RescueRounds {
		pairs, err := Rescue{PairsPerPhoto: 1}.Next(t.Context(), photos, outcomes, round)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range pairs {
			outcomes = append(outcomes, Outcome{Pair: p, Retried: true, Gained: 50})
		}
	}
	if len(outcomes) < 10 || len(outcomes) > 20 {
		t.Errorf("%d second tries for 20 photos", len(outcomes))
	}
}

func TestASetThatHoldsTogetherThinlyGetsNoSecondTries(t *testing.T) {
	var outcomes []Outcome
	for _, pair := range []Pair{{0, 1}, {0, 2}, {1, 2}, {1, 3}, {2, 3}} {
		outcomes = append(outcomes, Outcome{Pair: pair, Found: 40, Kept: 40})
	}
	pairs, err := NewRescue().Next(t.Context(), &Photos{Names: []string{"a", "b", "c", "d"}}, outcomes, 0)
	if err != nil || len(pairs) > 0 {
		t.Errorf("got %v and %v", pairs, err)
	}
}
