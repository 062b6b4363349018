//go:build !amd64

package nearest

// Peak returns 0: this architecture has no loop to measure.
func Peak(int) (multiplyAdds int64) { return 0 }
