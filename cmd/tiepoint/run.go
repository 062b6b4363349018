package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// jobFlags are the flags that run and submit share.
type jobFlags struct {
	stageFlags
	out, masks, mapper string
	overwrite, mapping bool
}

func (f *jobFlags) register(cmd *cobra.Command) {
	f.stageFlags.register(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&f.out, "output", "o", "", "the output folder `OUT`")
	flags.StringVar(&f.masks, "masks", "", "a `DIR` of masks named as in COLMAP, or one mask for all photos")
	flags.BoolVar(&f.mapping, "map", false, "then do what tiepoint map does: make the model, in OUT/sparse")
	registerMapperFlag(cmd, &f.mapper)
	flags.BoolVar(&f.overwrite, "overwrite", false, "replace a database or models in OUT that tiepoint did not write")
	_ = cmd.MarkFlagRequired("output")
	_ = cmd.MarkFlagDirname("output")
}

func (f *jobFlags) job(images string) (pipeline.Job, error) {
	var masks []string
	if f.masks != "" {
		masks = append(masks, "masks="+f.masks)
	}
	config, err := f.config(masks...)
	job := pipeline.Job{Images: images, Out: f.out, Config: config, Threads: f.threads, Overwrite: f.overwrite}
	if err != nil || !f.mapping {
		return job, err
	}
	if config.Pairs.Method == "none" || config.Geometry.Method == "none" {
		return job, usagef("--map needs verified pairs, and pairs.method or geometry.method is none")
	}
	return job, validateMapping(f.out, f.method(), f.overwrite)
}

// method is empty if the job is not to be mapped.
func (f *jobFlags) method() mapper.Method {
	if !f.mapping {
		return ""
	}
	return mapper.Method(f.mapper)
}

func newRunCommand() *cobra.Command {
	var flags jobFlags
	var phase, shard string
	cmd := &cobra.Command{
		Use:   "run IMAGES -o OUT",
		Short: "Turn a folder of photos, or a video, into a COLMAP database",
		Long: `Finds the photos below IMAGES, matches them, and writes database.db, report.html,
summary.json and config.yaml to OUT. Running it again does only what is missing.

IMAGES may be a video, or hold some. Their frames are chosen by motion and
sharpness, and kept in OUT/images. That needs ffmpeg.`,
		Example: `  tiepoint run photos -o out
  tiepoint run walk.mp4 -o out
  tiepoint run photos -o out --preset fast --map`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			job, err := flags.job(args[0])
			if err != nil {
				return err
			}
			job.Phase = pipeline.Phase(phase)
			if job.Shard, err = parseShard(shard, job.Phase); err != nil {
				return err
			}
			return runJob(cmd, job, flags.method())
		},
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&phase, "phase", "", "do only one `PHASE`: extract, pairs, match or merge, in that order; with rescue, gaps and rescue may come before merge")
	cmd.Flags().StringVar(&shard, "shard", "", "do only part `I/N` of the phase extract, match or rescue, with I from 0")
	_ = cmd.RegisterFlagCompletionFunc("phase",
		cobra.FixedCompletions([]string{"extract", "pairs", "match", "gaps", "rescue", "merge"}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func parseShard(text string, phase pipeline.Phase) (pipeline.Shard, error) {
	if text == "" {
		return pipeline.Shard{}, nil
	}
	indexText, countText, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(indexText)
	count, countErr := strconv.Atoi(countText)
	switch {
	case indexErr != nil || countErr != nil || count < 1:
		return pipeline.Shard{}, usagef("--shard %q is not of the form I/N: the first of three is 0/3", text)
	case !phase.Sharded():
		return pipeline.Shard{}, usagef("--shard needs --phase extract, match or rescue")
	}
	return pipeline.Shard{Index: index, Count: count}, nil
}

// runJob maps the result too, unless method is empty.
func runJob(cmd *cobra.Command, job pipeline.Job, method mapper.Method) (err error) {
	last := job.Phase == "" || job.Phase == pipeline.PhaseMerge
	var backend mapper.Backend
	if method != "" && last {
		if backend, err = findBackend(cmd.Context(), method); err != nil {
			return usagef("--map: %w", err)
		}
		if job.Config.Camera.Spheres == "auto" && !backend.MapsSpheres() {
			job.Config.Camera.Spheres = "cut"
		}
	}
	shown := newProgress(cmd.ErrOrStderr())
	job.Progress = shown
	summary, err := pipeline.Run(cmd.Context(), job)
	shown.Close()
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	printCounts(out, job.Phase, summary)
	if !last {
		return nil
	}
	mapJob := mapper.Job{
		Database: filepath.Join(job.Out, pipeline.DatabaseFile), Images: job.ImagePath(), Out: job.Out,
		Backend: backend, Method: method, Threads: job.Threads, Seed: job.Config.Seed,
	}
	printVerdict(out, mapJob, summary.Verdict)
	switch {
	case method != "":
		return runMapper(cmd, mapJob)
	case summary.Verdict.WillMap:
		fmt.Fprintf(out, "\nNext:\n  %s\nOr, with COLMAP alone:\n  %s\n", mapJob.CommandLine(),
			strings.ReplaceAll(mapJob.ColmapCommandLine(summary.Verdict.MapperFlags), "\n", "\n  "))
	}
	return nil
}

func printCounts(out io.Writer, phase pipeline.Phase, s *pipeline.Summary) {
	photos := fmt.Sprintf("Photos: %d extracted, %d reused, %d skipped.", s.Images.Extracted, s.Images.Reused, len(s.Images.Skipped))
	pairs := fmt.Sprintf("Pairs: %d matched, %d reused", s.Pairs.Matched, s.Pairs.Reused)
	if s.Pairs.Screened > 0 {
		pairs += fmt.Sprintf(", %d left early", s.Pairs.Screened)
	}
	if s.Pairs.Spared > 0 {
		pairs += fmt.Sprintf(", %d not needed", s.Pairs.Spared)
	}
	switch phase {
	case pipeline.PhaseExtract:
		fmt.Fprintln(out, photos)
	case pipeline.PhasePairs:
		fmt.Fprintf(out, "Pairs: %d chosen.\n", s.Pairs.Matched+s.Pairs.Screened+s.Pairs.Reused)
	case pipeline.PhaseMatch:
		fmt.Fprintln(out, pairs+".")
	case pipeline.PhaseGaps:
		fmt.Fprintf(out, "Second tries: %d chosen.\n", s.Rescue.Pairs)
	case pipeline.PhaseRescue:
		fmt.Fprintf(out, "Second tries: %d matched, %d reused.\n", s.Rescue.Matched, s.Rescue.Pairs-s.Rescue.Matched)
	default:
		fmt.Fprintf(out, "%s %s, %d verified. %.1f s.\n", photos, pairs, s.Pairs.Verified, s.Seconds["wall"])
		if r := s.Rescue; r != nil {
			fmt.Fprintf(out, "Second tries, among %d photos: %d matched, %d reused, %d verified.\n", r.Photos, r.Matched, r.Pairs-r.Matched, r.Verified)
		}
	}
}

func printVerdict(out io.Writer, job mapper.Job, verdict *pipeline.Verdict) {
	fmt.Fprintf(out, "%s\n\nDatabase: %s\nReport:   %s\n",
		strings.Join(verdict.Lines, "\n"), job.Database, filepath.Join(job.Out, pipeline.ReportFile))
}
