package pairing

import (
	"slices"
	"testing"
)

func TestReinforceHelpsWeakPhotosAndJoinsGroups(t *testing.T) {
	// Two firm triangles, and photo 6, which hangs on one thin pair.
	tried := []Pair{{0, 1}, {0, 2}, {1, 2}, {3, 4}, {3, 5}, {4, 5}, {0, 6}}
	inliers := []int{900, 900, 900, 900, 900, 900, 50}
	taken, rest := NewAuto().Reinforce(7, tried, inliers, []Pair{{2, 3}, {1, 6}}, 0)
	if !slices.Equal(taken, []Pair{{1, 6}, {2, 3}}) || rest != nil {
		t.Errorf("took %v and left %v", taken, rest)
	}
	tried, inliers = append(tried, Pair{2, 3}, Pair{1, 3}, Pair{1, 6}), append(inliers, 900, 900, 0)
	taken, rest = NewAuto().Reinforce(7, tried, inliers, []Pair{{0, 4}, {5, 6}}, 0)
	if !slices.Equal(taken, []Pair{{5, 6}}) || !slices.Equal(rest, []Pair{{0, 4}}) {
		t.Errorf("once joined, took %v and left %v", taken, rest)
	}
}
