package report

import (
	"cmp"
	"fmt"
	"html/template"
	"maps"
	"slices"
	"strconv"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
)

const (
	mostSkipped         = 1000
	mostDropped         = 200
	mostPhotosInFinding = 12
)

// A page holds what the template shows: all that can be read without JavaScript.
type page struct {
	Style        template.CSS
	ScriptDigest string

	// Preset is empty if it is not known. Changes are the settings that differ from it.
	Preset  string
	Changes []string
	Model   template.HTML

	Folder, Next   string
	Verdict        *check.Report
	Findings       []finding
	Totals, Stages []figure
	// ListedPairs is empty if all verified pairs are listed.
	ListedPairs string
	Skipped     []Skipped
	MoreSkipped int
	Dropped     []droppedPair
	MoreDropped int
}

type droppedPair struct {
	Photos  [2]photoLink
	Inliers int
	Why     string
}

type finding struct {
	check.Finding
	Links      []photoLink
	MorePhotos int
}

type photoLink struct {
	Name  string
	Index int
}

type figure struct {
	Name, Value string
	Percent     int
}

func newPage(g *graph, in Input) *page {
	p := &page{
		Folder: in.Folder, Verdict: in.Verdict, Totals: totals(g, in), Stages: stageTimes(in.Seconds),
		Skipped: in.Skipped[:min(len(in.Skipped), mostSkipped)], MoreSkipped: max(0, len(in.Skipped)-mostSkipped),
	}
	if in.Config != nil {
		p.Preset, p.Changes = nearestPreset(in.Config)
	}
	if in.Verdict.WillMap {
		p.Next = in.Next
	}
	for _, f := range in.Verdict.Findings {
		shown := finding{Finding: f, MorePhotos: max(0, len(f.Photos)-mostPhotosInFinding)}
		for _, name := range f.Photos[:len(f.Photos)-shown.MorePhotos] {
			shown.Links = append(shown.Links, g.link(name))
		}
		p.Findings = append(p.Findings, shown)
	}
	for _, d := range in.Verdict.Dropped[:min(len(in.Verdict.Dropped), mostDropped)] {
		p.Dropped = append(p.Dropped, droppedPair{[2]photoLink{g.link(d.A), g.link(d.B)}, d.Inliers, d.Why()})
	}
	p.MoreDropped = len(in.Verdict.Dropped) - len(p.Dropped)
	if len(g.pairs) < g.verified {
		p.ListedPairs = thousands(len(g.pairs))
	}
	return p
}

// link has the index -1 for a name that the database lacks, such as a sphere's that was cut into views.
func (g *graph) link(name string) photoLink {
	return photoLink{name, slices.IndexFunc(g.photos, func(photo colmap.Image) bool { return photo.Name == name })}
}

func totals(g *graph, in Input) []figure {
	keypoints, connected := 0, len(mainGroup(in.Verdict))
	for _, photo := range g.photos {
		keypoints += photo.Keypoints
	}
	list := []figure{
		{Name: "Photos in the main group", Value: thousands(connected) + " of " + thousands(len(g.photos))},
		{Name: "Verified pairs", Value: thousands(g.verified) + " of " + thousands(g.tried)},
		{Name: "Keypoints per photo", Value: thousands(keypoints / max(1, len(g.photos)))},
		{Name: "Skipped files", Value: thousands(len(in.Skipped))},
	}
	if wall, ok := in.Seconds["wall"]; ok {
		list = append(list, figure{Name: "Time", Value: duration(wall)})
	}
	return list
}

// stageTimes lists the stages that took any time, the longest first.
func stageTimes(seconds map[string]float64) []figure {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(seconds)), func(name string) bool {
		return name == "wall" || !(seconds[name] > 0)
	})
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(seconds[b], seconds[a]) })
	var list []figure
	for _, name := range names {
		list = append(list, figure{name, duration(seconds[name]), int(100 * seconds[name] / seconds[names[0]])})
	}
	return list
}

func duration(seconds float64) string {
	switch whole := int(seconds); {
	case seconds < 10:
		return fmt.Sprintf("%.2f s", seconds)
	case seconds < 60:
		return fmt.Sprintf("%.1f s", seconds)
	case seconds < 3600:
		return fmt.Sprintf("%d min %d s", whole/60, whole%60)
	default:
		return fmt.Sprintf("%d h %d min", whole/3600, whole/60%60)
	}
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}
