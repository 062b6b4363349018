package video

import (
	"image"
	"math"
	"slices"
)

const (
	// With a smaller share of the tracks left, the frame before was the last of its shot.
	cutShare = 0.15
	// With a smaller share, the tracker takes a new anchor.
	anchorShare = 0.5
	// endPenalty is how much of its sharpness a frame loses for lying at an end of
	// its stretch. Blur of two pixels costs more; among sharp frames it evens the spacing.
	endPenalty = 0.25
	// leastLastStep is how far a shot's last frame must lie from the one chosen before, in stretches.
	leastLastStep = 0.4
)

// pick is a chosen frame.
type pick struct {
	number int
	// position is the motion since the video's start, in steps of the options' size.
	position  float64
	sharpness float64
	bars      bars
}

// chooser divides frames into stretches of equal motion as they come, and picks
// one of each. It holds a single frame: the best of the current stretch.
type chooser struct {
	Options
	// emit takes over a chosen frame.
	emit  func(*frame)
	picks []pick
	cuts  int

	levels   pyramid
	tracker  tracker
	tracking bool
	picture  image.Rectangle
	// tracked is the number of the latest frame that was, and speed is in steps a frame.
	tracked       int
	trackedGlance glance
	speed         float64
	// anchored is the position of the tracker's anchor, and position that of the latest frame.
	anchored, position float64
	// The current stretch has this middle and length, and began with this frame.
	middle, length float64
	first          int
	// shot is the number of picks before the current shot.
	shot int
	// merged counts the picks that longer stretches have saved.
	merged float64

	held      *frame
	best      pick
	bestScore float64
}

func newChooser(o Options, emit func(*frame)) *chooser { return &chooser{Options: o, emit: emit} }

// add takes the next frame, and returns one that it has no more use for, or nil.
func (c *chooser) add(f *frame) (spare *frame) {
	if seen := glanceAt(f.luma()); !c.barelyMoved(f, &seen) {
		c.track(f)
		c.tracked, c.trackedGlance = f.number, seen
	}
	if !c.tracking {
		return f
	}
	return c.offer(f)
}

// barelyMoved spares most frames of a slow video their tracking, which would
// take half as long as decoding them.
func (c *chooser) barelyMoved(f *frame, seen *glance) bool {
	const mostFrames, mostSteps = 4, 0.1
	elapsed := f.number - c.tracked
	return c.tracking && elapsed < mostFrames && float64(elapsed)*c.speed < mostSteps && !c.overdue(f) && seen.resembles(&c.trackedGlance)
}

func (c *chooser) overdue(f *frame) bool { return c.MaxGap > 0 && f.number-c.first >= c.MaxGap }

// track finds a frame's position, and ends the stretch or the shot if it lies beyond.
func (c *chooser) track(f *frame) {
	level := levelWithin(f.Rect.Size(), trackedPixels)
	c.levels.build(f.luma(), level+trackedLevels+1)
	share, elapsed := 0.0, f.number-c.tracked
	if c.tracking {
		share = c.tracker.follow(c.levels[level:], elapsed)
	}
	if share < cutShare {
		c.endShot()
		if c.anchor(f, level); c.tracking {
			c.beginShot(f)
		}
		return
	}
	position := c.anchored + c.tracker.distance()/c.Step
	c.position, c.speed = position, math.Abs(position-c.position)/float64(elapsed)
	ended := c.position >= c.middle+c.length/2 || c.overdue(f)
	if ended {
		c.endStretch()
		c.beginStretch(f)
	}
	if ended || share < anchorShare {
		c.anchor(f, level)
	}
}

func (c *chooser) anchor(f *frame, level int) {
	c.anchored, c.picture = c.position, findBars(f).inside(f.Rect)
	c.tracking = c.tracker.anchor(c.levels[level:], atLevel(c.picture, level))
}

// beginShot centres a stretch on its first frame, so that the shot is covered from its start.
func (c *chooser) beginShot(f *frame) {
	if len(c.picks) > 0 {
		c.cuts++
		c.position++
	}
	c.beginStretch(f)
	c.anchored, c.middle, c.shot = c.position, c.position, len(c.picks)
	c.speed = math.Inf(1)
}

func (c *chooser) beginStretch(f *frame) {
	// Once there are two picks for each that may stay, more would only be written to be removed.
	c.length = max(1, c.position/float64(2*c.MaxFrames))
	c.middle, c.first = c.position+c.length/2, f.number
}

func (c *chooser) offer(f *frame) (spare *frame) {
	if f.number != c.tracked {
		c.levels.build(f.luma(), levelWithin(c.picture.Size(), sharpnessPixels)+1)
	}
	sharpness := c.levels.sharpness(c.picture)
	offset := 2 * (c.position - c.middle) / c.length
	score := sharpness * (1 - endPenalty*min(1, offset*offset))
	if c.held != nil && score <= c.bestScore {
		return f
	}
	spare, c.held = c.held, f
	c.best, c.bestScore = pick{number: f.number, position: c.position, sharpness: sharpness}, score
	return spare
}

func (c *chooser) endStretch() {
	if c.held == nil {
		return
	}
	c.best.bars = findBars(c.held)
	c.picks = append(c.picks, c.best)
	c.merged += c.length - 1
	c.emit(c.held)
	c.held = nil
}

// endShot keeps a frame of the unfinished stretch only if it shows something new.
func (c *chooser) endShot() {
	if len(c.picks) == c.shot || c.MaxGap > 0 || c.best.position-c.picks[len(c.picks)-1].position >= leastLastStep*c.length {
		c.endStretch()
	}
	c.held, c.tracker.velocity = nil, point{}
}

func (c *chooser) wanted() int { return len(c.picks) + int(c.merged) }

// thin leaves count picks, among them the first and the last. It removes, one by
// one, the pick that leaves the smallest gap, and of two such the less sharp.
func thin(picks []pick, count int) []pick {
	picks = slices.Clone(picks)
	for len(picks) > max(count, 2) {
		worst, least := 1, math.Inf(1)
		for i := 1; i < len(picks)-1; i++ {
			before, p, after := &picks[i-1], &picks[i], &picks[i+1]
			// The frames' numbers settle it where the camera rests.
			gap := max(0, after.position-before.position) + 1e-3*float64(after.number-before.number)
			relative := 2 * p.sharpness / (before.sharpness + after.sharpness + 1e-9)
			if loss := gap * min(max(relative, 0.6), 1.2); loss < least {
				worst, least = i, loss
			}
		}
		picks = slices.Delete(picks, worst, worst+1)
	}
	return picks
}
