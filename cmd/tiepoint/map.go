package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

func newMapCommand() *cobra.Command {
	var (
		job       mapper.Job
		method    string
		overwrite bool
	)
	cmd := &cobra.Command{
		Use:   "map OUT",
		Short: "Reconstruct a finished run with your COLMAP or pycolmap, into OUT/sparse",
		Long: `Reconstruct a finished run with your COLMAP or pycolmap, into OUT/sparse.

COLMAP finds the poses from a few of the tracks. All tracks are then triangulated and
coloured, and the model is checked. If photos are missing, it tries again in other ways.
It uses the newer of colmap and pycolmap; TIEPOINT_COLMAP may name colmap or a Python.`,
		Example: `  tiepoint map out
  tiepoint map out --mapper global --images photos`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			job.Out, job.Method = args[0], mapper.Method(method)
			if filepath.Base(job.Out) == pipeline.DatabaseFile {
				job.Out = filepath.Dir(job.Out)
			}
			job.Database = filepath.Join(job.Out, pipeline.DatabaseFile)
			if err := validateMapJob(job, overwrite); err != nil {
				return err
			}
			if job.Backend, err = findBackend(cmd.Context(), job.Method); err != nil {
				return err
			}
			if job.Images == "" {
				job.Images = mapper.ImagePath(job.Out)
			}
			if config, err := configs.Load(filepath.Join(job.Out, pipeline.ConfigFile)); err == nil && !cmd.Flags().Changed("seed") {
				job.Seed = config.Seed
			}
			return runMapper(cmd, job)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&job.Images, "images", "", "the `DIR` of the photos, if they have moved since the run")
	flags.IntVar(&job.Threads, "threads", 0, "work on `N` threads (default: all cores)")
	flags.Uint64Var(&job.Seed, "seed", 0, "COLMAP's random seed (default: the run's)")
	flags.BoolVar(&overwrite, "overwrite", false, "replace models in OUT/sparse that tiepoint did not make")
	registerMapperFlag(cmd, &method)
	_ = cmd.MarkFlagDirname("images")
	return cmd
}

func registerMapperFlag(cmd *cobra.Command, method *string) {
	cmd.Flags().StringVar(method, "mapper", string(mapper.Auto), "COLMAP's `MAPPER`: auto, incremental or global")
	_ = cmd.RegisterFlagCompletionFunc("mapper",
		cobra.FixedCompletions([]string{"auto", "incremental", "global"}, cobra.ShellCompDirectiveNoFileComp))
}

func validateMapJob(job mapper.Job, overwrite bool) error {
	const maxThreads = 4096
	if _, err := os.Stat(job.Database); err != nil {
		return usagef("%s holds no %s: give the output folder of a finished run (tiepoint run IMAGES -o OUT)", job.Out, pipeline.DatabaseFile)
	}
	if info, err := os.Stat(job.Images); job.Images != "" && (err != nil || !info.IsDir()) {
		return usagef("--images %s is not a folder: give the folder that the run read", job.Images)
	}
	if job.Threads < 0 || job.Threads > maxThreads {
		return usagef("--threads %d is out of range: use 1 to %d, or 0 for all cores", job.Threads, maxThreads)
	}
	return validateMapping(job.Out, job.Method, overwrite)
}

// validateMapping finds the mistakes that need no COLMAP to be found.
func validateMapping(out string, method mapper.Method, overwrite bool) error {
	switch {
	case !slices.Contains(mapper.Methods, method):
		return usagef("--mapper %q is unknown: use auto, incremental or global", method)
	case mapper.HasForeignModels(out) && !overwrite:
		return usagef("%s holds models that tiepoint did not make: move them, or add --overwrite to replace them",
			filepath.Join(out, mapper.Folder))
	}
	return nil
}

func findBackend(ctx context.Context, method mapper.Method) (mapper.Backend, error) {
	backend, err := mapper.Find(ctx)
	switch {
	case err != nil:
		return backend, usageError{err}
	case method == mapper.Global && !backend.HasGlobalMapper():
		return backend, usagef("--mapper global needs COLMAP 4, and %s is %v: pip install pycolmap, or use --mapper incremental",
			backend.Path, backend)
	}
	return backend, nil
}

func runMapper(cmd *cobra.Command, job mapper.Job) error {
	release, err := lockOutput(job.Out)
	if err != nil {
		return err
	}
	defer release()
	shown := newProgress(cmd.ErrOrStderr())
	shown.Note(fmt.Sprintf("Mapping with %v; its log is %s", job.Backend, job.Log()))
	job.Progress = shown
	result, err := mapper.Run(cmd.Context(), job)
	shown.Close()
	if err != nil {
		return err
	}
	printModels(cmd.OutOrStdout(), result)
	if path, err := showModels(cmd.Context(), job, result); err != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning: the report does not show the model:", err)
	} else {
		fmt.Fprintf(cmd.OutOrStdout(), "See it in %s\n", path)
	}
	return nil
}

// lockOutput keeps a run or another mapping out of the folder.
func lockOutput(out string) (release func(), err error) {
	cache, err := store.Open(out)
	if err == nil {
		release, err = cache.Lock()
	}
	switch {
	case errors.Is(err, store.ErrNoLocks):
		return func() {}, nil
	case errors.Is(err, store.ErrBusy):
		return nil, fmt.Errorf("%s is %w: wait for it to end", out, err)
	}
	return release, err
}

func printModels(out io.Writer, result *mapper.Result) {
	for _, model := range result.Models {
		fmt.Fprintf(out, "Model:    %s: %d of %d photos registered, %d points in %.1f photos each, %.2f px of reprojection error\n",
			model.Folder, model.Images, result.Photos, model.Points, model.TrackLength, model.Error)
		for _, line := range model.Alignment.Lines() {
			fmt.Fprintln(out, "         ", line)
		}
		for _, doubt := range model.Doubts {
			fmt.Fprintln(out, "warning:", doubt)
		}
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(out, "warning:", warning)
	}
}
