package pairing

import (
	"cmp"
	"strings"
)

// CompareNames orders names as [Sequential] does: numbers by their value.
func CompareNames(a, b string) int {
	return cmp.Or(strings.Compare(naturalKey(a), naturalKey(b)), strings.Compare(a, b))
}
