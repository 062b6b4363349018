package main

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/export"
)

func newExportCommand() *cobra.Command {
	var (
		options export.Options
		dir     string
	)
	cmd := &cobra.Command{
		Use:   "export OUT",
		Short: "Write keypoints and matches for other tools",
		Long: `Write keypoints and matches for other tools.

OUT is the output folder of a run, or any COLMAP database. The formats are:
  colmap  text features and a match list for COLMAP's importers
  pairs   the names of the verified pairs, as COLMAP and hloc read them
  csv     tables of photos, keypoints, pairs and matches
  npz     NumPy arrays`,
		Example: `  tiepoint export out
  tiepoint export out --format npz -o arrays`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := options.Validate(); err != nil {
				return usageError{err}
			}
			if len(options.Formats) == 0 {
				return usagef("--format is empty: name a format, or leave it out to get all")
			}
			path := databasePath(args[0])
			db, err := colmap.Open(path)
			if err != nil {
				return err
			}
			defer db.Close()
			if dir == "" {
				dir = filepath.Join(filepath.Dir(path), "export")
			}
			result, err := export.Write(cmd.Context(), db, dir, options)
			for _, path := range result.Paths {
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			for _, warning := range result.Warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
			}
			return err
		},
	}
	cmd.Flags().StringSliceVar(&options.Formats, "format", slices.Clone(export.Formats), "the formats to write")
	cmd.Flags().BoolVar(&options.Raw, "raw", false, "take the matches before verification, not the inliers")
	cmd.Flags().StringVarP(&dir, "output", "o", "", "the folder to write to (default OUT/export)")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Formats, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}
