package main

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
)

func newCheckCommand() *cobra.Command {
	var asJSON, strict bool
	cmd := &cobra.Command{
		Use:   "check DATABASE",
		Short: "Say whether a COLMAP database will map, and if not, why",
		Long: `Say whether a COLMAP database will map, and if not, why.

DATABASE is any database of COLMAP 3.8 to 4.x, or a folder with a database.db.
It is not changed. The exit code is 1 if the mapper will make no model of it.`,
		Example: "  tiepoint check out/database.db",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			db, err := colmap.Open(databasePath(args[0]))
			if err != nil {
				return err
			}
			defer db.Close()
			report, err := check.Database(cmd.Context(), db)
			if err != nil {
				return err
			}
			if asJSON {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				err = encoder.Encode(report)
			} else {
				_, err = io.WriteString(cmd.OutOrStdout(), report.Text())
			}
			if err == nil && (!report.WillMap || strict && report.Verdict != check.Complete) {
				return errReported
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print everything as JSON, with the figures of each photo")
	cmd.Flags().BoolVar(&strict, "strict", false, "exit with 1 unless all photos will be in one model")
	return cmd
}

// databasePath takes a database, or the output folder of a run.
func databasePath(path string) string {
	if stat, err := os.Stat(path); err == nil && stat.IsDir() {
		return filepath.Join(path, "database.db")
	}
	return path
}
