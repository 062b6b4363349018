package twoview

import "math"

const maxDegree = 10

// polynomial holds coefficients by rising power.
type polynomial [maxDegree + 1]float64

func horner(coefficients []float64, x float64) float64 {
	var sum float64
	for i := len(coefficients) - 1; i >= 0; i-- {
		sum = sum*x + coefficients[i]
	}
	return sum
}

func (p *polynomial) addProduct(a, b []float64, scale float64) {
	for i, u := range a {
		for j, v := range b {
			p[i+j] += scale * u * v
		}
	}
}

// sturmChain evaluates a polynomial's Sturm sequence by its recurrence: each
// member is (slope·x + offset) times the next, minus size times the one after.
type sturmChain struct {
	steps [maxDegree - 1]struct{ slope, offset, size float64 }
	// The last two members.
	line     [2]float64
	constant float64
}

func newSturmChain(p *polynomial) (chain sturmChain) {
	upper, lower := *p, polynomial{}
	for i := range maxDegree {
		lower[i] = float64(i+1) * p[i+1]
	}
	for degree := maxDegree; degree >= 2; degree-- {
		step := &chain.steps[degree-2]
		step.slope = upper[degree] / lower[degree-1]
		step.offset = (upper[degree-1] - step.slope*lower[degree-2]) / lower[degree-1]
		var rest polynomial
		for i := range degree - 1 {
			rest[i] = step.offset*lower[i] - upper[i]
			if i > 0 {
				rest[i] += step.slope * lower[i-1]
			}
		}
		step.size = math.Abs(rest[degree-2])
		for i := range degree - 1 {
			rest[i] /= step.size
		}
		upper, lower = lower, rest
	}
	chain.line, chain.constant = [2]float64(upper[:]), lower[0]
	return chain
}

// signChanges falls by one as x passes each root.
func (c *sturmChain) signChanges(x float64) int {
	after, next := c.constant, c.line[0]+c.line[1]*x
	differ := func(a, b float64) int { return int((math.Float64bits(a) ^ math.Float64bits(b)) >> 63) }
	changes := differ(after, next)
	for i := range c.steps {
		s := &c.steps[i]
		after, next = next, (s.slope*x+s.offset)*next-s.size*after
		changes += differ(after, next)
	}
	return changes
}

// realRoots appends the real roots of p, which must have full degree, to dst.
func (p *polynomial) realRoots(dst []float64) []float64 {
	const bound = 1 << 20
	chain := newSturmChain(p)
	if math.IsNaN(chain.constant) {
		return dst
	}
	return p.isolate(dst, &chain, -bound, bound, chain.signChanges(-bound), chain.signChanges(bound))
}

// isolate splits an interval until each part is narrow and has one root.
func (p *polynomial) isolate(dst []float64, chain *sturmChain, low, high float64, atLow, atHigh int) []float64 {
	width := (high - low) / (1 + min(math.Abs(low), math.Abs(high)))
	switch {
	case atLow <= atHigh || len(dst) == maxDegree:
		return dst
	case atLow-atHigh == 1 && width <= 1, width < 1e-9:
		return append(dst, p.rootBetween(low, high))
	}
	// Most roots are near zero, so wide intervals split at a geometric mean.
	middle := (low + high) / 2
	if width > 2 && low*high >= 0 {
		middle = math.Copysign(math.Sqrt((1+math.Abs(low))*(1+math.Abs(high)))-1, middle)
	}
	atMiddle := chain.signChanges(middle)
	return p.isolate(p.isolate(dst, chain, low, middle, atLow, atMiddle), chain, middle, high, atMiddle, atHigh)
}

// rootBetween is Newton's method, kept inside the interval by bisection.
func (p *polynomial) rootBetween(low, high float64) float64 {
	rising := horner(p[:], low) < 0
	x := (low + high) / 2
	for range 50 {
		var value, slope float64
		for i := maxDegree; i >= 0; i-- {
			value, slope = value*x+p[i], slope*x+value
		}
		if (value < 0) == rising {
			low = x
		} else {
			high = x
		}
		step := value / slope
		if math.Abs(step) < 1e-9*(1+math.Abs(x)) {
			return x - step
		}
		if x -= step; !(x > low && x < high) {
			x = (low + high) / 2
		}
	}
	return x
}
