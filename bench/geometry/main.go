//go:build unix

// Command geometry compares two-view estimators on the same tentative matches:
// Auto against its peers, or against itself with one step switched off. It
// prints a Markdown table.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/geometry"
	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

type options struct {
	runner       eval.Runner
	preset, only string
	python       string
	steps        bool
	changes      []string
}

func main() {
	o := options{runner: eval.Runner{Threads: 1}}
	flag.StringVar(&o.runner.Work, "work", filepath.Join("bench", ".work", "geometry"), "`folder` that keeps features and matches")
	flag.IntVar(&o.runner.Seeds, "seeds", 3, "runs of each row")
	flag.BoolVar(&o.runner.ScoredOnly, "scored-pairs", false, "match only the pairs that are scored")
	flag.StringVar(&o.preset, "preset", "default", "`name` of the preset that makes the matches")
	flag.StringVar(&o.only, "rows", "", "run only the rows whose titles match this `regexp`")
	flag.StringVar(&o.python, "python", filepath.Join(".venv", "bin", "python"), "`interpreter` that has the peers")
	flag.BoolVar(&o.steps, "steps", false, "switch off Auto's steps in turn, in place of running the peers")
	flag.Func("set", "change one `key=value` of the preset; repeatable", func(change string) error {
		o.changes = append(o.changes, change)
		return nil
	})
	flag.Parse()
	if flag.NArg() != 1 || o.runner.Seeds < 1 {
		log.Fatal("usage: geometry [flags] FOLDER-OF-SCENES")
	}
	if err := o.run(context.Background(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func (o options) run(ctx context.Context, folder string) (err error) {
	scenes, err := eval.Load(folder)
	if err != nil {
		return err
	}
	wanted, err := regexp.Compile(o.only)
	if err != nil {
		return err
	}
	config, err := configs.Preset(o.preset)
	if err != nil {
		return err
	}
	if err := config.Set(append([]string{"geometry.method=auto"}, o.changes...)...); err != nil {
		return err
	}
	rows := stepRows()
	if !o.steps {
		var server *peerServer
		if server, err = startPeers(ctx, o.python); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, server.close()) }()
		rows = peerRows(server)
	}

	fmt.Print("| Estimator |")
	for _, scene := range scenes {
		fmt.Printf(" %s |", scene.Name)
	}
	fmt.Printf(" Mean | Wrong pairs | Inliers | ms a pair |\n|---|%s\n", strings.Repeat("--:|", len(scenes)+4))
	for _, r := range rows {
		if !wanted.MatchString(r.title) {
			continue
		}
		if err := o.measure(ctx, scenes, config, r); err != nil {
			return err
		}
	}
	return nil
}

func (o options) measure(ctx context.Context, scenes []*eval.Scene, config *configs.Config, r row) error {
	var m *meter
	var seconds, pairs, wrong, verified float64
	o.runner.Customize = func(s *pipeline.Stages) {
		if auto, ok := s.Estimator.(geometry.Auto); ok {
			m.auto, s.Estimator = auto, m
		}
	}
	var results []eval.Result
	line := "| " + r.title + " |"
	for _, scene := range scenes {
		m = &meter{row: r}
		result, err := o.runner.Measure(ctx, scene, eval.Variant{Name: r.title, Config: config})
		if err = errors.Join(err, m.err); err != nil {
			return err
		}
		results = append(results, result)
		line += fmt.Sprintf(" %.3f |", result.Figures[eval.StereoMAA].Mean)
		seconds, pairs, verified = seconds+m.seconds, pairs+m.pairs, verified+m.verified
		wrong += result.Figures[eval.WrongPairs].Mean * float64(o.runner.Seeds)
	}
	mean := eval.Mean(results).Figures
	fmt.Printf("%s %.3f | %.1f%% | %.0f | %.1f |\n", line, mean[eval.StereoMAA].Mean, 100*wrong/verified, mean[eval.Inliers].Mean, 1000*seconds/pairs)
	return nil
}
