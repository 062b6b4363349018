package chain

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
)

// Rescues reports whether a configuration gives pairs a second try.
func Rescues(c *configs.Config) bool {
	return c.Rescue.Method == "lightglue" && c.Pairs.Method != "none"
}

// SecondTry returns the configuration of the second tries.
func SecondTry(c *configs.Config) (*configs.Config, error) {
	second := c.Clone()
	// LightGlue has judged each match by its neighbours, and better than frames without a scale can.
	second.Filter, second.Geometry.Coherence = nil, false
	second.Detect, second.Match = configs.Detect{}, configs.Match{}
	if c.Orient.Method != "upright" {
		second.Orient = configs.Orient{Method: "auto"}
	}
	return second, second.Set("rescue=none", "detect=aliked", "describe=detector", "match=lightglue",
		fmt.Sprint("detect.max_keypoints=", c.Rescue.MaxKeypoints), fmt.Sprint("detect.max_size=", c.Rescue.MaxSize))
}

// Try is a pair as one kind of keypoints shows it.
type Try struct {
	A, B      View
	Alignment int16
	Tentative []feature.Match
	*result.Verified
}

// Join makes one geometry of a pair's two tries. It is in the working pixels of
// the second, and numbers the keypoints of the second after those of the first.
func (c *Chain) Join(first, second Try) *result.Verified {
	const fewInliers = 100
	setA, setB := aligned(first.A.Final, first.B.Final, first.Alignment)
	toA, toB := first.A.to(second.A), first.B.to(second.B)
	leader, other := verified(InStoredPixels(first.Verified, toA, toB)), &result.Verified{
		VerifiedHeader: second.VerifiedHeader, Inliers: Shifted(second.Inliers, len(setA.Frames), len(setB.Frames)),
	}
	framesA, framesB := toA.Frames(setA.Frames), toB.Frames(setB.Frames)
	if len(other.Inliers) == 0 {
		switch {
		case second.echoes(leader.Inliers, framesA, framesB) >= max(fewestEchoes, len(second.Tentative)/2):
			leader.Confidence = max(leader.Confidence, echoedConfidence)
		case len(leader.Inliers) < fewInliers:
			// A few inliers that the stronger matcher cannot find again need other pairs to bear them out.
			leader.Confidence = min(leader.Confidence, geometry.Confident/2)
		}
		return leader
	} else if len(leader.Inliers) == 0 {
		return other
	}
	if cmp.Or(cmp.Compare(other.Confidence, leader.Confidence), cmp.Compare(len(other.Inliers), len(leader.Inliers))) > 0 {
		leader, other = other, leader
	}
	both := c.Verify(second.A.after(framesA), second.B.after(framesB),
		&result.Tentative{Matches: slices.Concat(leader.Inliers, other.Inliers)})
	if !keepsMost(both, leader) {
		return leader
	}
	both.Confidence = leader.Confidence // That verification saw inliers alone, so its own is too high.
	return both
}

// Guesses that cannot stand alone still confirm a first try that found the same
// places with other keypoints and another network. In a mixed folder, at most a third did.
const fewestEchoes, echoedConfidence = 15, 0.9

// echoes counts the try's tentative matches that have one of the inliers near both ends.
func (t Try) echoes(inliers []feature.Match, framesA, framesB []feature.Frame) (count int) {
	const reach = 0.02 // of the longer side
	near := func(set *feature.Set, keypoint int32, f feature.Frame) bool {
		own := set.Frames[keypoint]
		return math.Hypot(float64(own.X-f.X), float64(own.Y-f.Y)) < reach*float64(max(set.Width, set.Height))
	}
	for _, m := range t.Tentative {
		if slices.ContainsFunc(inliers, func(n feature.Match) bool {
			return near(t.A.Final.Upright, m.A, framesA[n.A]) && near(t.B.Final.Upright, m.B, framesB[n.B])
		}) {
			count++
		}
	}
	return count
}

func keepsMost(joined, part *result.Verified) bool {
	partner := make(map[int32]int32, len(joined.Inliers))
	for _, m := range joined.Inliers {
		partner[m.A] = m.B
	}
	kept := 0
	for _, m := range part.Inliers {
		if b, found := partner[m.A]; found && b == m.B {
			kept++
		}
	}
	return 2*kept > len(part.Inliers)
}

// Shifted returns matches whose keypoints come after so many others in each photo.
func Shifted(matches []feature.Match, a, b int) []feature.Match {
	shifted := make([]feature.Match, len(matches))
	for i, m := range matches {
		shifted[i] = feature.Match{A: m.A + int32(a), B: m.B + int32(b), Score: m.Score}
	}
	return shifted
}

// to maps a view's working pixels to those of another view of its photo.
func (v View) to(other View) Affine {
	return Affine(v.Final.ToStored).then(Affine(other.Final.ToStored).inverse())
}

// after returns the view with other frames before its own. It has no
// descriptors, since those of two kinds cannot be compared.
func (v View) after(frames []feature.Frame) View {
	own := v.Final.Upright
	v.Final = &result.Features{
		Upright: &feature.Set{Width: own.Width, Height: own.Height, Frames: append(frames, own.Frames...)}, ToStored: v.Final.ToStored,
	}
	v.Coarse = v.Final
	return v
}
