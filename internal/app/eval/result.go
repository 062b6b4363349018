package eval

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/stat"
)

const (
	formatVersion = 1
	meanScene     = "mean"
)

// Run is the score with one seed.
type Run struct {
	Seed uint64 `json:"seed"`
	Score
}

// Figure is a measure over the runs that have it.
type Figure struct {
	Mean float64 `json:"mean"`
	// Spread is the standard deviation between runs, and 0 for a single one.
	Spread float64 `json:"spread"`
}

// Result is the outcome of a variant on a scene.
type Result struct {
	Scene   string             `json:"scene"`
	Kind    Kind               `json:"kind"`
	Variant string             `json:"variant"`
	Figures map[Measure]Figure `json:"figures"`
	Runs    []Run              `json:"runs"`
}

func newResult(scene string, kind Kind, variant string, runs []Run) Result {
	result := Result{Scene: scene, Kind: kind, Variant: variant, Figures: map[Measure]Figure{}, Runs: runs}
	for measure, values := range gather(runs) {
		figure := Figure{Mean: values[0]}
		if slices.Min(values) != slices.Max(values) {
			figure.Mean, figure.Spread = stat.MeanStdDev(values, nil)
		}
		result.Figures[measure] = figure
	}
	return result
}

func gather(runs []Run) map[Measure][]float64 {
	values := map[Measure][]float64{}
	for _, run := range runs {
		for measure, value := range run.Measures {
			values[measure] = append(values[measure], value)
		}
	}
	return values
}

// Mean averages the results of one variant over scenes of one kind, seed by
// seed. It leaves out a measure that some scene lacks.
func Mean(results []Result) Result {
	first := results[0]
	var means []Run
	for i, run := range first.Runs {
		var across []Run
		for _, result := range results {
			across = append(across, result.Runs[i])
		}
		mean := Run{run.Seed, Score{Measures: map[Measure]float64{}}}
		for measure, values := range gather(across) {
			if len(values) == len(results) {
				mean.Measures[measure] = stat.Mean(values, nil)
			}
		}
		means = append(means, mean)
	}
	return newResult(meanScene, first.Kind, first.Variant, means)
}

// means returns a mean for each variant and kind that has several scenes.
func means(results []Result) []Result {
	list := []Result{}
	for rest := slices.Clone(results); len(rest) > 0; {
		first := rest[0]
		var alike []Result
		rest = slices.DeleteFunc(rest, func(r Result) bool {
			same := r.Kind == first.Kind && r.Variant == first.Variant
			if same {
				alike = append(alike, r)
			}
			return same
		})
		if len(alike) > 1 {
			list = append(list, Mean(alike))
		}
	}
	return list
}

// WriteJSON writes the results with every run and pair, and their means over scenes.
func WriteJSON(w io.Writer, results []Result) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		Version int      `json:"version"`
		Results []Result `json:"results"`
		Means   []Result `json:"means"`
	}{formatVersion, results, means(results)})
}

type column struct {
	measure Measure
	heading string
	digits  int
	spread  bool
}

var (
	keypointsColumn = column{Keypoints, "keypoints", 0, false}
	inliersColumn   = column{Inliers, "inliers", 0, false}
	secondsColumn   = column{Seconds, "seconds", 1, false}

	columns = map[Kind][]column{
		Cameras: {
			{StereoMAA, "stereo mAA", 3, true}, {MultiviewMAA, "multiview mAA", 3, true},
			{Registered, "registered", 2, false}, {WrongPairs, "wrong pairs", 1, false},
			keypointsColumn, inliersColumn, secondsColumn,
		},
		Homographies: {
			{Repeatability, "repeatability", 3, false}, {MatchingScore, "matching score", 3, false},
			{CornerError, "corner error", 2, true}, {Solved, "under 3 px", 2, true},
			keypointsColumn, inliersColumn, secondsColumn,
		},
		Unrelated: {
			{Tentative, "wrong matches", 1, false}, {Inliers, "after geometry", 1, true},
			{WrongPairs, "wrong pairs", 1, true}, secondsColumn,
		},
	}
)

// WriteTables writes a table for each kind of scene.
func WriteTables(w io.Writer, results []Result) error {
	var tables []string
	all := slices.Concat(results, means(results))
	for _, kind := range []Kind{Cameras, Homographies, Unrelated} {
		if rows := slices.DeleteFunc(slices.Clone(all), func(r Result) bool { return r.Kind != kind }); len(rows) > 0 {
			tables = append(tables, table(rows))
		}
	}
	_, err := io.WriteString(w, strings.Join(tables, "\n"))
	return err
}

func table(rows []Result) string {
	lines := make([]string, 1+len(rows))
	lines[0] = "scene\tvariant"
	for i, row := range rows {
		lines[1+i] = row.Scene + "\t" + row.Variant
	}
	for _, c := range columns[rows[0].Kind] {
		if !slices.ContainsFunc(rows, func(r Result) bool { return c.text(r) != "-" }) {
			continue
		}
		lines[0] += "\t" + c.heading
		for i, row := range rows {
			lines[1+i] += "\t" + c.text(row)
		}
	}
	var out strings.Builder
	aligned := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(aligned, strings.Join(lines, "\n"))
	_ = aligned.Flush() // a Builder never fails
	return out.String()
}

func (c column) text(r Result) string {
	switch figure, known := r.Figures[c.measure]; {
	case !known:
		return "-"
	case c.spread && len(r.Runs) > 1:
		return fmt.Sprintf("%.*f ±%.*f", c.digits, figure.Mean, c.digits, figure.Spread)
	default:
		return fmt.Sprintf("%.*f", c.digits, figure.Mean)
	}
}
