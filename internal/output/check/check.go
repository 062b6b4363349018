// Package check predicts what COLMAP's incremental mapper will make of a
// database, and says what to do about whatever stands in its way.
package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
)

// formatVersion is that of the Report's JSON.
const formatVersion = 1

// Verdict is the outlook for a whole database.
type Verdict string

// The verdicts.
const (
	// Complete means one model with every photo.
	Complete Verdict = "complete"
	// Partial means several models, or one that lacks photos.
	Partial Verdict = "partial"
	// Fails means no model.
	Fails Verdict = "fails"
)

// Severity ranks findings.
type Severity string

// The severities.
const (
	// Error prevents any model.
	Error Severity = "error"
	// Warning costs photos, or may.
	Warning Severity = "warning"
	// Note is worth knowing.
	Note Severity = "note"
)

// Report is all that a check found.
type Report struct {
	Version int     `json:"version"`
	Verdict Verdict `json:"verdict"`
	WillMap bool    `json:"will_map"`
	// Headline is the verdict as a sentence.
	Headline string `json:"headline"`
	// MapperFlags are what colmap mapper needs to bear the verdict out.
	MapperFlags []string `json:"mapper_flags"`
	// Findings are sorted by severity.
	Findings []Finding `json:"findings"`
	Pairs    Pairs     `json:"pairs"`
	// Groups are sorted by size, largest first.
	Groups []Group `json:"groups"`
	// Photos are sorted by ID.
	Photos []Photo `json:"photos"`
	// Links are the strongest pairs that together hold each group together.
	Links []Link `json:"links"`
	// Dropped are known only to the run that made the database. The strongest come first.
	Dropped []Dropped `json:"dropped,omitempty"`

	origin origin
}

// Finding is one thing that is wrong, or may be.
type Finding struct {
	// Code names the kind of finding, for programs.
	Code     string   `json:"code"`
	Severity Severity `json:"severity"`
	// Cause and Remedy are whole sentences.
	Cause  string `json:"cause"`
	Remedy string `json:"remedy"`
	// Commands, if any, carry the remedy out, in this platform's shell.
	Commands []string `json:"commands,omitempty"`
	// Photos names those concerned. It is empty if that is all of them.
	Photos []string `json:"photos"`
}

// Pairs counts pairs of photos.
type Pairs struct {
	// Tried were matched, with any outcome.
	Tried int `json:"tried"`
	// Verified have enough inliers for the mapper to read them.
	Verified int `json:"verified"`
}

// Group is two or more photos that can become one model.
type Group struct {
	Photos []string `json:"photos"`
	// Maps tells whether the mapper can start from the group.
	Maps bool `json:"maps"`
	// Start is the pair best suited to start from, of those examined.
	Start Start `json:"start"`
}

// Link is a verified pair.
type Link struct {
	A       string `json:"a"`
	B       string `json:"b"`
	Matches int    `json:"matches"`
	Inliers int    `json:"inliers"`
}

// Start is a pair with its motion.
type Start struct {
	Link
	// Parallax is the median angle, in degrees, at which the rays of inliers meet.
	Parallax float64 `json:"parallax"`
	// Forward tells whether the camera moved along its axis.
	Forward bool `json:"forward"`
}

// Photo holds the figures of one photo.
type Photo struct {
	ID         int    `json:"id"`
	Name       string `json:"name"`
	Keypoints  int    `json:"keypoints"`
	FocalKnown bool   `json:"focal_known"`
	// Pairs counts its verified pairs.
	Pairs int `json:"pairs"`
	// MostInliers are those of its strongest pair.
	MostInliers int `json:"most_inliers"`
	// Group indexes Report.Groups, and is -1 for a photo in none.
	Group int `json:"group"`
}

// Database checks a database. It holds 16 bytes for each verified pair, and
// reads the contents of only a few pairs for each photo.
func Database(ctx context.Context, db *colmap.Reader) (*Report, error) {
	g, err := readGraph(ctx, db)
	if err != nil {
		return nil, err
	}
	g.connect()
	r := &Report{
		Version: formatVersion, Photos: g.photos, Pairs: Pairs{Tried: g.tried, Verified: len(g.links)},
		MapperFlags: []string{}, Findings: []Finding{}, Groups: []Group{}, Links: []Link{},
	}
	if r.origin, err = readOrigin(db); err != nil {
		return nil, err
	}
	for _, l := range g.backbone {
		r.Links = append(r.Links, g.named(l))
	}
	for _, members := range g.groups {
		r.Groups = append(r.Groups, Group{Photos: g.names(members)})
	}
	if err := g.findStarts(ctx, r.Groups); err != nil {
		return nil, err
	}
	duplicates, err := g.findDuplicates(ctx)
	if err != nil {
		return nil, err
	}
	r.judge()
	r.explain(g, duplicates)
	r.sortFindings()
	return r, nil
}

func (r *Report) sortFindings() {
	rank := []Severity{Error, Warning, Note}
	slices.SortStableFunc(r.Findings, func(a, b Finding) int {
		return cmp.Compare(slices.Index(rank, a.Severity), slices.Index(rank, b.Severity))
	})
}
