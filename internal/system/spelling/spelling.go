// Package spelling finds the word that a user meant.
package spelling

import (
	"strings"
	"unicode"
)

// Near returns the valid words that come closest to a wrong one, or none if all
// are so far that a guess would mislead. Case and punctuation do not count.
func Near(wrong string, valid []string) (nearest []string) {
	const longest = 64
	if len(wrong) > longest {
		return nil
	}
	wrong = letters(wrong)
	// One slip in three letters, in half edits.
	least := 2 * max(1, len(wrong)/3)
	if len(wrong) < 3 {
		least = 0
	}
	for _, word := range valid {
		switch d := distance(wrong, letters(word)); {
		case d < least:
			least, nearest = d, []string{word}
		case d == least:
			nearest = append(nearest, word)
		}
	}
	return nearest
}

func letters(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, word)
}

// distance counts half edits. A part for the whole, as "keypoints" for
// "max_keypoints", or a longer ending, as "detector" for "detect", counts
// between one edit and two.
func distance(wrong, word string) int {
	d := 2 * edits(wrong, word)
	if len(wrong) >= 4 && strings.Contains(word, wrong) || len(wrong) == 3 && strings.HasPrefix(word, wrong) ||
		len(word) >= 4 && strings.HasPrefix(wrong, word) {
		if len(wrong) < 6 {
			return min(d, 2)
		}
		return min(d, 3)
	}
	return d
}

// edits counts insertions, deletions, replacements and swaps of neighbours.
func edits(a, b string) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			switch {
			case i == 0 || j == 0:
				cost[i][j] = i + j
			case a[i-1] == b[j-1]:
				cost[i][j] = cost[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				cost[i][j] = 1 + min(cost[i-2][j-2], cost[i-1][j], cost[i][j-1])
			default:
				cost[i][j] = 1 + min(cost[i-1][j-1], cost[i-1][j], cost[i][j-1])
			}
		}
	}
	return cost[len(a)][len(b)]
}
