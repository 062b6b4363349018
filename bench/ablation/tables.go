package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
)

// tables returns Markdown by the name of its place in the page.
func (all results) tables() map[string]string {
	steps := ablationRows()
	first, last := steps[0], steps[len(steps)-1]
	ablation := [][]string{headings("Changes, cumulative", "Step")}
	for i, r := range steps {
		ablation = append(ablation, all.line(r, steps[max(0, i-1)]))
	}
	whole := all.line(last, first)
	ablation = append(ablation, []string{"All seven against none", "", whole[2], "", "", whole[5], ""})

	pipelines := [][]string{headings("Preset", "Against `paper`")}
	for _, r := range pipelineRows {
		pipelines = append(pipelines, all.line(r, pipelineRows[0]))
	}

	scenes := [][]string{{"Pipeline", "Budget", "Keypoints found"}}
	for _, result := range all[cell{first.title, budgets[0]}] {
		scenes[0] = append(scenes[0], result.Scene)
	}
	for _, budget := range budgets {
		for _, r := range slices.Concat([]row{first}, pipelineRows) {
			byScene := all[cell{r.title, budget}]
			line := []string{r.title, fmt.Sprint(budget), fmt.Sprintf("%.0f", eval.Mean(byScene).Figures[eval.Keypoints].Mean)}
			for _, result := range byScene {
				line = append(line, fmt.Sprintf("%.3f", result.Figures[eval.StereoMAA].Mean))
			}
			scenes = append(scenes, line)
		}
	}
	return map[string]string{"ablation": markdown(ablation), "pipelines": markdown(pipelines), "scenes": markdown(scenes)}
}

func headings(first, difference string) []string {
	list := []string{first}
	for _, budget := range budgets {
		list = append(list, fmt.Sprint("Ours, ", budget), difference, fmt.Sprint("Paper, ", budget))
	}
	return list
}

// line gives, for each budget, a row's figure, its lead over another and the paper's figure.
func (all results) line(r, other row) []string {
	line := []string{r.title}
	for i, budget := range budgets {
		ours := all[cell{r.title, budget}]
		mean := eval.Mean(ours).Figures[eval.StereoMAA]
		difference, paper := "", "–"
		if other.title != r.title {
			difference = compare(ours, all[cell{other.title, budget}])
		}
		if r.paper[i] > 0 {
			paper = fmt.Sprintf("%.3f", r.paper[i])
		}
		line = append(line, fmt.Sprintf("%.3f ±%.3f", mean.Mean, mean.Spread), difference, paper)
	}
	return line
}

// compare gives the mean difference with its 95% interval, in bold if that
// excludes zero. Scenes are the samples: pairs share photos, so they are not independent.
func compare(a, b []eval.Result) string {
	differences := make([]float64, len(a))
	for i := range a {
		differences[i] = a[i].Figures[eval.StereoMAA].Mean - b[i].Figures[eval.StereoMAA].Mean
	}
	n := float64(len(differences))
	mean, deviation := stat.MeanStdDev(differences, nil)
	margin := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdErr(deviation, n)
	text := fmt.Sprintf("%+.3f ±%.3f", mean, margin)
	if math.Abs(mean) > margin {
		return "**" + text + "**"
	}
	return text
}

func markdown(lines [][]string) string {
	var text strings.Builder
	for _, line := range slices.Insert(lines, 1, slices.Repeat([]string{"---"}, len(lines[0]))) {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(line, " | "))
	}
	return text.String()
}

// replaceTables puts each table between the comments <!-- NAME --> and <!-- end -->.
func replaceTables(path string, tables map[string]string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	page := string(data)
	for name, table := range tables {
		start, end := "<!-- "+name+" -->", "<!-- end -->"
		before, rest, _ := strings.Cut(page, start)
		_, after, found := strings.Cut(rest, end)
		if !found {
			return fmt.Errorf("%s has no place for a table: add the lines %s and %s", path, start, end)
		}
		page = before + start + "\n" + table + end + after
	}
	return atomicfile.WriteBytes(path, []byte(page))
}
