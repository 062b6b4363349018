package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/output/export"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// An exportJob reads the database and the model of one output folder.
type exportJob struct {
	export.Options
	database, dir string
	model         uint
}

func newExportCommand() *cobra.Command {
	var job exportJob
	cmd := &cobra.Command{
		Use:   "export OUT",
		Short: "Write keypoints, matches or the model for other tools",
		Long: `Write keypoints, matches or the model for other tools.

OUT is the output folder of a run, or any COLMAP database. The formats are:
  colmap      text features and a match list for COLMAP's importers
  pairs       the names of the verified pairs, as COLMAP and hloc read them
  csv         tables of photos, keypoints, pairs and matches
  npz         NumPy arrays
and, after 'tiepoint map':
  splat       undistorted pictures and their model, for Gaussian splatting and OpenMVS
  nerfstudio  transforms.json, with its pictures and starting points
  ply         the coloured points, and the cameras`,
		Example: `  tiepoint export out
  tiepoint export out --format npz -o arrays
  tiepoint export out --format splat --max-size 1600`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := job.Validate(); err != nil {
				return usageError{err}
			}
			if len(job.Formats) == 0 {
				return usagef("--format is empty: name a format, or leave it out to get the keypoints and matches")
			}
			job.database = databasePath(args[0])
			job.dir = cmp.Or(job.dir, filepath.Join(filepath.Dir(job.database), "export"))
			if job.Wants(export.ModelFormats...) {
				if err := job.writeModel(cmd); err != nil {
					return err
				}
			}
			if job.Wants(export.Formats...) {
				return job.writeDatabase(cmd)
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&job.Formats, "format", slices.Clone(export.Formats), "the formats to write")
	flags.BoolVar(&job.Raw, "raw", false, "take the matches before verification, not the inliers")
	flags.StringVarP(&job.dir, "output", "o", "", "the folder to write to (default OUT/export)")
	flags.IntVar(&job.MaxSize, "max-size", 0, "reduce undistorted pictures to `N` pixels on the longer side")
	flags.UintVar(&job.model, "model", 0, "export the model OUT/sparse/`N`; 0 is the largest")
	flags.StringVar(&job.Images, "images", "", "the `DIR` of the photos, if they have moved since the run")
	flags.StringVar(&job.Masks, "masks", "", "a `DIR` of masks, or one mask, in place of the run's; \"\" for none")
	flags.IntVar(&job.Threads, "threads", 0, "use `N` threads (default: the cores that the process may use)")
	_ = cmd.MarkFlagDirname("images")
	_ = cmd.RegisterFlagCompletionFunc("format",
		cobra.FixedCompletions(slices.Concat(export.Formats, export.ModelFormats), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (j *exportJob) writeDatabase(cmd *cobra.Command) error {
	db, err := colmap.Open(j.database)
	if err != nil {
		return err
	}
	defer db.Close()
	result, err := export.Write(cmd.Context(), db, j.dir, j.Options)
	printExported(cmd, result)
	return err
}

func (j *exportJob) writeModel(cmd *cobra.Command) error {
	out := filepath.Dir(j.database)
	if _, err := os.Stat(j.database); err != nil && filepath.Base(j.database) != pipeline.DatabaseFile {
		return fmt.Errorf("%w; give the output folder of a run", err)
	}
	folder := filepath.Join(out, mapper.Folder, strconv.FormatUint(uint64(j.model), 10))
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) && j.model > 0 {
		return fmt.Errorf("there is no model %s: give --model the number of one in %s", folder, filepath.Dir(folder))
	} else if err != nil {
		return fmt.Errorf("there is no model %s: first run %s", folder, mapper.Job{Out: out}.CommandLine())
	}
	if j.Wants("splat", "nerfstudio") {
		if err := j.findPhotos(out, cmd.Flags().Changed("masks")); err != nil {
			return err
		}
	}
	model, err := sparse.Read(folder)
	if err != nil {
		return err
	}
	shown := newProgress(cmd.ErrOrStderr())
	j.Progress = shown
	result, err := export.WriteModel(cmd.Context(), model, j.dir, j.Options)
	shown.Close()
	printExported(cmd, result)
	return err
}

// findPhotos takes the photos and the masks from the run, unless flags named them.
func (j *exportJob) findPhotos(out string, masksGiven bool) error {
	if j.Images = cmp.Or(j.Images, mapper.ImagePath(out)); j.Images == "" {
		return usagef("%s does not say where its photos are: name their folder with --images", out)
	}
	path := filepath.Join(out, pipeline.ConfigFile)
	if _, err := os.Stat(path); err == nil && !masksGiven {
		config, err := configs.Load(path)
		if err != nil {
			return err
		}
		j.Masks = config.Masks
	}
	if _, err := os.Stat(j.Masks); j.Masks != "" && err != nil {
		return usagef("the masks are not at %s: say where they are with --masks, or give --masks \"\" for none", j.Masks)
	}
	return nil
}

func printExported(cmd *cobra.Command, result export.Result) {
	for _, path := range result.Paths {
		fmt.Fprintln(cmd.OutOrStdout(), path)
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
}
