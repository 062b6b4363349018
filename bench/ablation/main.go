// Command ablation reruns the comparisons of the HarrisZ+ paper and puts their
// tables into docs/reference/paper.md. Run again, it goes on where it stopped.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// results holds, by a row's title and a budget, the result on each scene.
type results map[cell][]eval.Result

type cell struct {
	title  string
	budget int
}

func main() {
	log.SetFlags(log.Ltime)
	var runner eval.Runner
	flag.StringVar(&runner.Work, "work", filepath.Join("bench", ".work", "ablation"), "`folder` that keeps finished work")
	flag.IntVar(&runner.Seeds, "seeds", 3, "runs of each row")
	flag.IntVar(&runner.Threads, "threads", 0, "workers (default: all cores)")
	page := flag.String("page", filepath.Join("docs", "reference", "paper.md"), "`file` whose tables are replaced")
	flag.Parse()
	if flag.NArg() != 1 || runner.Seeds < 1 {
		fmt.Fprintln(os.Stderr, "usage: ablation [flags] FOLDER-OF-SCENES")
		flag.PrintDefaults()
		os.Exit(2)
	}
	if err := run(context.Background(), runner, flag.Arg(0), *page); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, runner eval.Runner, folder, page string) error {
	scenes, err := eval.Load(folder)
	if err != nil {
		return err
	}
	if len(scenes) < 2 || slices.ContainsFunc(scenes, func(s *eval.Scene) bool { return s.Kind != eval.Cameras }) {
		return fmt.Errorf("%s must hold two or more scenes, all with known cameras", folder)
	}
	finished, err := store.Open(runner.Work)
	if err != nil {
		return err
	}
	all := results{}
	runner.ScoredOnly = true
	for _, scene := range scenes {
		runner.Customize = remembering()
		for _, r := range slices.Concat(ablationRows(), pipelineRows) {
			for _, budget := range budgets {
				result, err := measure(ctx, runner, finished, scene, r, budget)
				if err != nil {
					return err
				}
				all[cell{r.title, budget}] = append(all[cell{r.title, budget}], result)
			}
		}
	}
	return replaceTables(page, all.tables())
}

func measure(ctx context.Context, runner eval.Runner, finished *store.Store, scene *eval.Scene, r row, budget int) (result eval.Result, err error) {
	config, err := r.config(budget)
	if err != nil {
		return result, err
	}
	note := "result-" + store.NewKey(scene.Images, config, runner.Seeds).String()
	if err := finished.Note(note, &result); !errors.Is(err, store.ErrMissing) {
		return result, err
	}
	if result, err = runner.Measure(ctx, scene, eval.Variant{Name: r.title, Config: config}); err != nil {
		return result, err
	}
	log.Printf("%s, %s, %d keypoints: %.3f", scene.Name, r.title, budget, result.Figures[eval.StereoMAA].Mean)
	return result, finished.PutNote(note, result)
}
