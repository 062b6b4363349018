package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/internal/app/eval"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

const demoPhotos, demoWidth, demoHeight = 6, 640, 480

func newDemoCommand() *cobra.Command {
	var flags stageFlags
	var out string
	cmd := &cobra.Command{
		Use:   "demo [-o OUT]",
		Short: "Render a small scene, run the main job on it and print the pose error",
		Long: `Renders photos of a small town into OUT/scene, with their true cameras. Then it
does what 'tiepoint run' does, and compares the poses that it found with the true ones.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := flags.config()
			if err != nil {
				return err
			}
			if out == "" {
				if out, err = os.MkdirTemp("", "tiepoint-demo-"); err != nil {
					return err
				}
			}
			return runDemo(cmd, pipeline.Job{Out: out, Config: config, Threads: flags.threads})
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVarP(&out, "output", "o", "", "the output folder `OUT` (default: a new temporary one)")
	_ = cmd.MarkFlagDirname("output")
	return cmd
}

func runDemo(cmd *cobra.Command, job pipeline.Job) error {
	dir := filepath.Join(job.Out, "scene")
	// A mark tells an earlier demo's scene from a user's folder of that name.
	mark := filepath.Join(dir, ".tiepoint-demo")
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		if _, err := os.Stat(mark); err != nil {
			return usagef("%s exists and is not the demo's: choose another output folder", dir)
		}
	}
	job.Images = filepath.Join(dir, "images")
	if err := os.MkdirAll(job.Images, 0o777); err != nil {
		return err
	}
	if err := os.WriteFile(mark, nil, 0o666); err != nil {
		return err
	}
	if err := job.Validate(); err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Rendering %d photos into %s\n", demoPhotos, job.Images)
	if err := synth.Orbit(1, demoPhotos, demoWidth, demoHeight).Write(dir); err != nil {
		return err
	}
	if err := runJob(cmd, job, ""); err != nil {
		return err
	}

	scenes, err := eval.Load(dir)
	if err != nil {
		return err
	}
	score, err := scenes[0].Score(filepath.Join(job.Out, pipeline.DatabaseFile))
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "\nPose error against the true cameras: median %.2f° over %d pairs (stereo mAA %.3f).\n",
		score.MedianError(), len(score.Pairs), score.Measures[eval.StereoMAA])
	return nil
}
