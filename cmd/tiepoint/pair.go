package main

import (
	"encoding/json"
	"fmt"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/cmd/tiepoint/internal/picture"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

func newPairCommand() *cobra.Command {
	var flags stageFlags
	var drawing string
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "pair A B",
		Short:   "Match two photos",
		Example: "  tiepoint pair a.jpg b.jpg -o matches.png",
		Args:    cobra.MatchAll(cobra.ExactArgs(2), photoArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			config, err := flags.config()
			if err != nil {
				return err
			}
			if err := checkDrawingPath(drawing, args); err != nil {
				return err
			}
			job := pipeline.Job{Config: config, Threads: flags.threads, Progress: &lineProgress{out: cmd.ErrOrStderr()}}
			pair, err := pipeline.MatchPhotos(cmd.Context(), job, args[0], args[1])
			if err != nil {
				return err
			}
			if drawing != "" {
				if err := drawPair(drawing, args[0], args[1], pair); err != nil {
					return err
				}
			}
			if asJSON {
				return printPairJSON(cmd.OutOrStdout(), pair)
			}
			printPair(cmd.OutOrStdout(), pair)
			return nil
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVarP(&drawing, "output", "o", "", "draw the matches in `FILE.png`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print F and the matches as JSON")
	return cmd
}

func checkDrawingPath(path string, photos []string) error {
	if path == "" {
		return nil
	}
	if !strings.EqualFold(filepath.Ext(path), ".png") {
		return usagef("-o %s: the drawing is a PNG, so its name must end in .png", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return usagef("-o %s: its folder does not exist", path)
	}
	existing, _ := os.Stat(path)
	for _, photo := range photos {
		if info, _ := os.Stat(photo); os.SameFile(existing, info) {
			return usagef("-o %s is one of the two photos: choose another name", path)
		}
	}
	return nil
}

func drawPair(path, a, b string, pair *pipeline.Pair) error {
	drawn, err := picture.Matches(a, b, pair.Matches)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return png.Encode(w, drawn) })
}

func printPair(out io.Writer, pair *pipeline.Pair) {
	fmt.Fprintf(out, "%d and %d keypoints, %d tentative matches", pair.Keypoints[0], pair.Keypoints[1], pair.Tentative)
	if pair.Label == colmap.Undefined {
		fmt.Fprintln(out, ", not verified")
		return
	}
	fmt.Fprintf(out, ", %d inliers (%v)\n", len(pair.Matches), pair.Label)
}

func printPairJSON(out io.Writer, pair *pipeline.Pair) error {
	rows := func(m [9]float64) [][]float64 {
		if m == [9]float64{} {
			return nil
		}
		return [][]float64{m[:3], m[3:6], m[6:]}
	}
	return json.NewEncoder(out).Encode(struct {
		Label      string       `json:"label"`
		F          [][]float64  `json:"F"`
		E          [][]float64  `json:"E"`
		H          [][]float64  `json:"H"`
		Keypoints  [2]int       `json:"keypoints"`
		Tentative  int          `json:"tentative"`
		Matches    [][4]float32 `json:"matches"`
		Distortion [2]float64   `json:"distortion"`
	}{
		pair.Label.String(), rows(pair.F), rows(pair.E), rows(pair.H),
		pair.Keypoints, pair.Tentative, append([][4]float32{}, pair.Matches...), pair.Distortion,
	})
}
