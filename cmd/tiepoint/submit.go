package main

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/cmd/tiepoint/internal/slurm"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

const (
	slurmFolder = "slurm"
	// A shard of this many photos runs for some minutes on one core.
	photosPerShard   = 100
	maxDefaultShards = 200
	maxShards        = 100_000
)

type submitFlags struct {
	jobFlags
	shards       int
	wait, dryRun bool
	sbatch       []string
}

// sbatchFlags are passed on under their own names.
var sbatchFlags = []struct{ name, short, usage string }{
	{"partition", "p", "Slurm's partition"},
	{"time", "t", "the time limit of each task, such as 2:00:00"},
	{"mem", "", "the memory of each task, such as 4G"},
	{"account", "A", "the account to charge"},
}

func newSubmitCommand() *cobra.Command {
	var flags submitFlags
	cmd := &cobra.Command{
		Use:   "submit IMAGES -o OUT",
		Short: "Run the main job as Slurm job arrays",
		Long: `Queues the phases of 'tiepoint run' as dependent job arrays. The nodes must
see IMAGES, OUT and this program at the same paths. Logs go to OUT/slurm.
Submitting again redoes only what is missing.`,
		Example: "  tiepoint submit photos -o out --shards 20 --threads 8 --time 1:00:00 --mem 8G --wait",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return flags.submit(cmd, args[0]) },
	}
	flags.register(cmd)
	set := cmd.Flags()
	set.Lookup("threads").Usage = "ask for `N` cores for each task (default: what Slurm gives)"
	set.IntVar(&flags.shards, "shards", 0, "split extraction and matching into `N` tasks each (default: one for 100 photos)")
	set.BoolVar(&flags.wait, "wait", false, "follow the jobs to their end")
	set.BoolVar(&flags.dryRun, "dry-run", false, "print the scripts, and neither submit nor write anything")
	set.StringArrayVar(&flags.sbatch, "sbatch", nil, "pass any other `OPTION` to sbatch, such as --sbatch=--qos=long; repeatable")
	for _, flag := range sbatchFlags {
		set.StringP(flag.name, flag.short, "", flag.usage)
	}
	return cmd
}

func (f *submitFlags) submit(cmd *cobra.Command, images string) error {
	job, err := f.job(images)
	if err != nil {
		return err
	}
	if f.shards < 0 || f.shards > maxShards {
		return usagef("--shards %d is out of range: use 1 to %d", f.shards, maxShards)
	}
	if err := job.Validate(); err != nil {
		return err
	}
	s, err := f.submission(cmd, job)
	if err != nil {
		return err
	}
	if f.dryRun {
		_, err := fmt.Fprint(cmd.OutOrStdout(), "#!/bin/sh\nset -e\n", s.filesScript(job), s.Script())
		return err
	}

	if err := slurm.Installed(); err != nil {
		return usageError{err}
	}
	// Compute nodes often have no network.
	job.Progress = &lineProgress{out: cmd.ErrOrStderr()}
	if err := pipeline.Prepare(cmd.Context(), job); err != nil {
		return err
	}
	if err := s.writeFiles(job); err != nil {
		return err
	}
	jobs, earlier, err := s.Submit(cmd.Context())
	if err != nil {
		return err
	}
	if len(earlier) > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "These jobs wait for earlier ones on the same output folder: %s\n", strings.Join(earlier, " "))
	}
	for _, queued := range jobs {
		where := ""
		if queued.Cluster != "" {
			where = ", cluster: " + queued.Cluster
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Job %s: %s, tasks: %d%s\n", queued.ID, queued.Step.Name, queued.Count, where)
	}
	if !f.wait {
		return nil
	}
	return s.follow(cmd, jobs)
}

// submission is a chain, and the files that its scripts need.
type submission struct {
	slurm.Chain
	configPath string
	// program is run by the tasks. It is a copy if source is temporary.
	program, source string
}

func (f *submitFlags) submission(cmd *cobra.Command, job pipeline.Job) (*submission, error) {
	images, err := filepath.Abs(job.Images)
	if err != nil {
		return nil, err
	}
	out, err := filepath.Abs(job.Out)
	if err != nil {
		return nil, err
	}
	if strings.Contains(out, `\`) {
		return nil, usagef("Slurm cannot write logs below %s, which holds a backslash: choose another output folder", out)
	}
	s := &submission{Chain: slurm.Chain{
		Tag: shortHash(out), Nonce: shortHash(rand.Text()), Dir: filepath.Join(out, slurmFolder), Options: f.sbatchOptions(cmd),
	}}
	s.ArrayLimit = s.FindArrayLimit(cmd.Context())
	// Jobs that are still queued keep the configuration that they were given.
	s.configPath = filepath.Join(s.Dir, "config-"+shortHash(job.Config.YAML())+".yaml")
	if s.source, err = os.Executable(); err != nil {
		return nil, err
	}
	if s.program = s.source; strings.Contains(s.source, "go-build") {
		s.program = filepath.Join(s.Dir, "tiepoint")
	}

	shards := f.shards
	if shards == 0 {
		photos, err := expectedPhotos(images, out)
		if err != nil {
			return nil, err
		}
		shards = min(photos/photosPerShard+1, maxDefaultShards)
	}
	rounds := map[pipeline.Phase]int{}
	for _, phase := range job.Phases() {
		words := []string{s.program, "run", images, "-o", out, "--config", s.configPath, "--phase", string(phase)}
		if job.Overwrite {
			words = append(words, "--overwrite")
		}
		if f.mapping && phase == pipeline.PhaseMerge {
			words = append(words, "--map", "--mapper", f.mapper)
		}
		step := slurm.Step{Name: string(phase), Tasks: 1, Command: shell.POSIX(words...) + ` --threads "${SLURM_CPUS_ON_NODE:-0}"`}
		if rounds[phase]++; rounds[phase] > 1 {
			step.Name += strconv.Itoa(rounds[phase])
		}
		if phase.Sharded() {
			step.Tasks = shards
			step.Command += fmt.Sprintf(` --shard "$task/%d"`, shards)
		}
		s.Steps = append(s.Steps, step)
	}
	return s, nil
}

// expectedPhotos guesses for a video, whose frames only the first phase chooses.
func expectedPhotos(images, out string) (int, error) {
	const framesPerVideo = 200
	if photo.IsVideo(images) {
		return framesPerVideo, nil
	}
	names, skipped, err := photo.Scan(images, out)
	count := len(names)
	for _, file := range skipped {
		if file.IsVideo() {
			count += framesPerVideo
		}
	}
	return count, err
}

func shortHash(value any) string { return store.NewKey(value).String()[:8] }

func (f *submitFlags) sbatchOptions(cmd *cobra.Command) []string {
	var options []string
	if f.threads > 0 {
		options = append(options, "--cpus-per-task="+strconv.Itoa(f.threads))
	}
	for _, flag := range sbatchFlags {
		if value := cmd.Flag(flag.name).Value.String(); value != "" {
			options = append(options, "--"+flag.name+"="+value)
		}
	}
	return append(options, f.sbatch...)
}

// filesScript returns shell commands that do what writeFiles does.
func (s *submission) filesScript(job pipeline.Job) string {
	script := shell.POSIX("mkdir", "-p", s.Dir) + "\n"
	if s.program != s.source {
		script += shell.POSIX("cp", "-f", s.source, s.program) + "\n"
	}
	return fmt.Sprintf("%scat > %s <<'END'\n%sEND\n", script, shell.POSIX(s.configPath), job.Config.YAML())
}

func (s *submission) writeFiles(job pipeline.Job) error {
	if err := os.MkdirAll(s.Dir, 0o777); err != nil {
		return err
	}
	if s.program != s.source {
		program, err := os.ReadFile(s.source)
		if err != nil {
			return err
		}
		if err := atomicfile.WriteBytes(s.program, program); err != nil {
			return err
		}
		if err := os.Chmod(s.program, 0o755); err != nil {
			return err
		}
	}
	return atomicfile.WriteBytes(s.configPath, job.Config.YAML())
}

func (s *submission) follow(cmd *cobra.Command, jobs []slurm.Job) error {
	fmt.Fprintf(cmd.ErrOrStderr(), "Logs are in %s. Ctrl-C stops the waiting, not the jobs.\n", s.Dir)
	shown := newProgress(cmd.ErrOrStderr())
	err := s.Wait(cmd.Context(), jobs, shown)
	shown.Close()
	if err != nil {
		return err
	}
	// The last task has printed what run would have: counts, verdict and models.
	last := jobs[len(jobs)-1]
	log, err := os.ReadFile(s.Log(last, 0))
	if err != nil {
		// A network file system may show it only later.
		fmt.Fprintf(cmd.ErrOrStderr(), "The jobs have succeeded, but the verdict cannot be shown: %v\n", err)
	}
	_, err = cmd.OutOrStdout().Write(log)
	return err
}
