package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

const maxSeeds = 1000

type evalFlags struct {
	presets, files, databases, assignments []string
	runner                                 eval.Runner
	unrelated, json                        bool
}

func newEvalCommand() *cobra.Command {
	var f evalFlags
	cmd := &cobra.Command{
		Use:   "eval SCENE...",
		Short: "Measure accuracy and time on scenes with known cameras or homographies",
		Long: `Runs each preset and configuration on each scene, with several seeds, and prints
one table. A SCENE is one of these folders, or a folder that holds several:

  images/ and a COLMAP model in model/, sfm/ or sparse/0/
  photos 1, 2, ... and homographies H_1_2, H_1_3, ...
  a scene of the Image Matching Challenge, 2020 to 2022`,
		Example: `  tiepoint eval scenes --preset default,fast,sift
  tiepoint eval scenes/fountain --config mine.yaml --multiview=false --work cache`,
		Args: cobra.MinimumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.presets, "preset", nil, "compare these `NAMES`, of "+strings.Join(configs.Presets(), ", "))
	flags.StringArrayVar(&f.files, "config", nil, "compare this YAML `FILE`; repeatable")
	flags.StringArrayVar(&f.databases, "database", nil, "compare this finished COLMAP database `FILE` of one scene; repeatable")
	flags.StringArrayVar(&f.assignments, "set", nil, "change one `KEY=VALUE` in every preset and file; repeatable")
	flags.IntVar(&f.runner.Threads, "threads", 0, "use `N` threads (default: the cores that the process may use)")
	flags.IntVar(&f.runner.Seeds, "seeds", 3, "run `N` times, with consecutive seeds")
	flags.StringVar(&f.runner.Work, "work", "", "keep features and matches in `DIR`, and reuse them (default: a temporary folder)")
	flags.BoolVar(&f.runner.Multiview, "multiview", true, "also map each database with COLMAP, if it is installed")
	flags.BoolVar(&f.runner.ScoredOnly, "scored-pairs", false, "match only the pairs that are scored")
	flags.BoolVar(&f.unrelated, "unrelated", false, "the scenes show different places: count the matches between them")
	flags.BoolVar(&f.json, "json", false, "print JSON, with every run and pair")
	cmd.MarkFlagsMutuallyExclusive("database", "unrelated")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml")
	_ = cmd.MarkFlagDirname("work")
	_ = cmd.RegisterFlagCompletionFunc("preset", cobra.FixedCompletions(configs.Presets(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *evalFlags) run(cmd *cobra.Command, folders []string) error {
	variants, err := f.variants()
	if err != nil {
		return err
	}
	scenes, err := f.scenes(folders)
	if err != nil {
		return err
	}
	if f.runner.Seeds < 1 || f.runner.Seeds > maxSeeds {
		return usagef("--seeds %d is out of range: use 1 to %d", f.runner.Seeds, maxSeeds)
	}
	if _, err := mapper.Find(cmd.Context()); err != nil && f.runner.Multiview {
		if cmd.Flags().Changed("multiview") {
			return usagef("--multiview: %w", err)
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "COLMAP is not installed, so multiview mAA is left out.")
		f.runner.Multiview = false
	}
	if f.runner.Work == "" {
		if f.runner.Work, err = os.MkdirTemp("", "tiepoint-eval-"); err != nil {
			return err
		}
		defer os.RemoveAll(f.runner.Work)
	}
	for _, variant := range variants {
		job := pipeline.Job{Images: scenes[0].Images, Out: f.runner.Work, Config: variant.Config, Threads: f.runner.Threads, Overwrite: true}
		if err := job.Validate(); err != nil {
			return err
		}
	}

	results, err := f.measure(cmd.Context(), cmd.ErrOrStderr(), scenes, variants)
	switch {
	case err != nil:
		return err
	case f.json:
		return eval.WriteJSON(cmd.OutOrStdout(), results)
	}
	return eval.WriteTables(cmd.OutOrStdout(), results)
}

func (f *evalFlags) variants() ([]eval.Variant, error) {
	var sources []stageFlags
	for _, preset := range f.presets {
		sources = append(sources, stageFlags{preset: preset})
	}
	for _, file := range f.files {
		sources = append(sources, stageFlags{preset: "default", file: file})
	}
	if len(sources)+len(f.databases) == 0 {
		sources = append(sources, stageFlags{preset: "default"})
	}
	var variants []eval.Variant
	for _, source := range sources {
		config, err := source.config(f.assignments...)
		if err != nil {
			return nil, err
		}
		variants = append(variants, eval.Variant{Name: cmp.Or(source.file, source.preset), Config: config})
	}
	for _, path := range f.databases {
		db, err := colmap.Open(path)
		if err != nil {
			return nil, usageError{err}
		}
		_ = db.Close()
		variants = append(variants, eval.Variant{Name: path, Database: path})
	}
	for i, variant := range variants {
		if slices.ContainsFunc(variants[:i], func(v eval.Variant) bool { return v.Name == variant.Name }) {
			return nil, usagef("%s is given twice: give it once", variant.Name)
		}
	}
	return variants, nil
}

func (f *evalFlags) scenes(folders []string) ([]*eval.Scene, error) {
	var scenes []*eval.Scene
	for _, folder := range folders {
		found, err := eval.Load(folder)
		if err != nil {
			return nil, usageError{err}
		}
		scenes = append(scenes, found...)
	}
	switch {
	case len(f.databases) > 0 && len(scenes) > 1:
		return nil, usagef("--database belongs to one scene, and %d are given: name that one alone", len(scenes))
	case f.unrelated && len(scenes) < 2:
		return nil, usagef("--unrelated needs scenes of two or more places: add another")
	}
	return scenes, nil
}

func (f *evalFlags) measure(ctx context.Context, stderr io.Writer, scenes []*eval.Scene, variants []eval.Variant) ([]eval.Result, error) {
	shown := newProgress(stderr)
	defer shown.Close()
	f.runner.Progress = shown
	if f.unrelated {
		mixed, err := eval.Mix(f.runner.Work, scenes)
		if err != nil {
			return nil, err
		}
		scenes = append(scenes, mixed)
	}
	var results []eval.Result
	for _, scene := range scenes {
		for _, variant := range variants {
			result, err := f.runner.Measure(ctx, scene, variant)
			if err != nil {
				return nil, err
			}
			results = append(results, result)
		}
	}
	return results, nil
}
