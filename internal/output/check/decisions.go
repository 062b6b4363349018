package check

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/scene"
)

// Decisions are those of a run's graph stage, which the database does not record.
type Decisions struct {
	Dropped   []Dropped
	Undecided [][2]string
	Unmoving  []string
}

// Dropped is a pair whose geometry the graph stage refused.
type Dropped struct {
	A       string       `json:"a"`
	B       string       `json:"b"`
	Reason  scene.Reason `json:"reason"`
	Inliers int          `json:"inliers"`
}

// Why puts the reason into words.
func (d Dropped) Why() string {
	return map[scene.Reason]string{
		scene.Unconfirmed:   "too doubtful alone, and no other pair bears it out",
		scene.WrongRotation: "its rotation contradicts more trusted pairs",
		scene.WrongPosition: "its position contradicts more trusted pairs",
		scene.Unmoving:      "it matched only on what does not move with the scene",
	}[d.Reason]
}

// AddDecisions adds the findings of a graph stage to the report.
func (r *Report) AddDecisions(d Decisions) {
	r.Dropped = slices.SortedStableFunc(slices.Values(d.Dropped), func(p, q Dropped) int { return cmp.Compare(q.Inliers, p.Inliers) })
	earlier := r.Findings
	r.Findings = []Finding{}
	if len(d.Undecided) > 0 {
		var photos []string
		for _, pair := range d.Undecided {
			photos = append(photos, pair[:]...)
		}
		slices.Sort(photos)
		r.add(Warning, "look_alike", slices.Compact(photos),
			fmt.Sprintf("In %s, such as %s and %s, two copies of one thing may have been matched, and the other pairs do not settle it: the model may fold there.",
				count(len(d.Undecided), "pair"), printable(d.Undecided[0][0]), printable(d.Undecided[0][1])),
			"Look at the model. If it is folded, add photos that show both copies, or the way from one to the other.")
	}
	if len(d.Unmoving) > 0 {
		r.add(Note, "unmoving", d.Unmoving,
			fmt.Sprintf("In %s, a part that does not move with the scene was ignored: a vehicle's body, a stamp, a frame or a backdrop.", count(len(d.Unmoving), "photo")),
			"Nothing needs doing. If that part is the subject, mask the rest instead.")
	}
	contradicted := slices.DeleteFunc(slices.Clone(r.Dropped), func(p Dropped) bool { return p.Reason == scene.Unconfirmed })
	if len(r.Dropped) > 0 {
		worst := slices.Concat(contradicted, r.Dropped)[0]
		r.add(Note, "dropped_pairs", []string{worst.A, worst.B},
			fmt.Sprintf("Dropped %s, such as %s and %s (%d inliers): %s.", count(len(r.Dropped), "pair"), printable(worst.A), printable(worst.B), worst.Inliers, worst.Why()),
			"Nothing needs doing. The report and summary.json list them, and they keep their raw matches in the database.")
	}
	r.Findings = append(r.Findings, earlier...)
	r.blameDrops()
	r.sortFindings()
}

// blameDrops corrects the finding for photos that had enough matches until their pairs were dropped.
func (r *Report) blameDrops() {
	hadPair := map[string]bool{}
	for _, pair := range r.Dropped {
		if pair.Inliers >= joinInliers {
			hadPair[pair.A], hadPair[pair.B] = true, true
		}
	}
	for i, f := range r.Findings {
		if f.Code != "unconnected" {
			continue
		}
		if lost := len(slices.DeleteFunc(slices.Clone(f.Photos), func(name string) bool { return !hadPair[name] })); lost > 0 {
			r.Findings[i].Cause += fmt.Sprintf(" For %s, stronger pairs were found but dropped: the report says why.", count(lost, "photo"))
		}
	}
}
