package pipeline

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
)

// The files that a run leaves in its output folder.
const (
	DatabaseFile = "database.db"
	ConfigFile   = "config.yaml"
	SummaryFile  = "summary.json"
	ReportFile   = "report.html"
)

// Job says what [Run] is to do.
type Job struct {
	// Images is a video, or a folder of photos and videos, which is searched
	// recursively. It is never written to. Videos need ffmpeg on the PATH.
	Images string
	// Out is the output folder. It is made if need be.
	Out string
	// Config chooses the stages. Nil means the default preset.
	Config *configs.Config
	// Threads is the number of workers, or 0 for one on each core. Results do
	// not depend on it.
	Threads int
	// Phase limits the job to one phase. Empty means all, in order.
	Phase Phase
	// Shard limits [PhaseExtract], [PhaseMatch] or [PhaseRescue] to a part of its work.
	Shard Shard
	// Overwrite allows replacing a database that tiepoint did not write.
	Overwrite bool
	// NoReport leaves out report.html.
	NoReport bool
	// Customize, if set, is given the configured stages and may replace or wrap any.
	Customize func(*Stages)
	// Progress, if set, is told how the work goes.
	Progress Progress
}

// Phase is one step of a split job.
type Phase string

// The phases, in their order. PhaseGaps chooses a round of second tries, and
// PhaseRescue matches it. Those two may be repeated for the next round, or left
// out: PhaseMerge does whatever of them is missing.
const (
	PhaseExtract Phase = "extract"
	PhasePairs   Phase = "pairs"
	PhaseMatch   Phase = "match"
	PhaseGaps    Phase = "gaps"
	PhaseRescue  Phase = "rescue"
	PhaseMerge   Phase = "merge"
)

// Sharded reports whether the phase can be split into shards.
func (p Phase) Sharded() bool { return p == PhaseExtract || p == PhaseMatch || p == PhaseRescue }

// Phases lists those of the job in order, with every round of second tries that it may need.
func (j Job) Phases() []Phase {
	phases := []Phase{PhaseExtract, PhasePairs, PhaseMatch}
	if chain.Rescues(j.withDefaults().Config) {
		phases = append(phases, slices.Repeat([]Phase{PhaseGaps, PhaseRescue}, pairing.RescueRounds)...)
	}
	return append(phases, PhaseMerge)
}

// Shard is part Index, from 0, of Count parts. The zero value is the whole.
type Shard struct{ Index, Count int }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Progress follows a job. Calls come from several goroutines, one at a time.
type Progress interface {
	// Start begins a task of some number of steps, and ends the one before.
	Start(task string, steps int)
	// Step counts one step of the task as done.
	Step()
	// Note gives a message for the user.
	Note(text string)
}

// ErrInvalid is in the error of a job that was refused before any work.
var ErrInvalid = errors.New("invalid job")

type invalidError struct{ error }

func (e invalidError) Unwrap() []error { return []error{e.error, ErrInvalid} }

func invalidf(format string, args ...any) error { return invalidError{fmt.Errorf(format, args...)} }

const (
	maxThreads = 4096
	maxShards  = 100_000
)

// Validate reports what would make [Run] refuse the job. It writes nothing.
func (j Job) Validate() error {
	j = j.withDefaults()
	switch {
	case !slices.Contains([]Phase{"", PhaseExtract, PhasePairs, PhaseMatch, PhaseGaps, PhaseRescue, PhaseMerge}, j.Phase):
		return invalidf("unknown phase %q: use extract, pairs, match, gaps, rescue or merge", j.Phase)
	case j.Shard.Count < 1 || j.Shard.Count > maxShards || j.Shard.Index < 0 || j.Shard.Index >= j.Shard.Count:
		return invalidf("--shard %v is out of range: use I/N with I from 0 to N-1, and N up to %d", j.Shard, maxShards)
	case j.Shard.Count > 1 && !j.sharded():
		return invalidf("--shard needs --phase extract, match or rescue")
	}
	if err := j.validateStages(); err != nil {
		return err
	}
	if err := j.validateFolders(); err != nil {
		return err
	}
	return j.validateDatabase()
}

func (j Job) withDefaults() Job {
	if j.Config == nil {
		j.Config = configs.Default()
	}
	if j.Threads == 0 {
		j.Threads = runtime.GOMAXPROCS(0)
	}
	if j.Shard == (Shard{}) {
		j.Shard.Count = 1
	}
	return j
}

// sharded reports whether other processes may work on the output folder too.
func (j Job) sharded() bool { return j.Phase.Sharded() }

func (j Job) validateStages() error {
	if j.Threads < 0 || j.Threads > maxThreads {
		return invalidf("--threads %d is out of range: use 1 to %d, or 0 for all cores", j.Threads, maxThreads)
	}
	return validateConfig(j.Config)
}

func validateConfig(config *configs.Config) error {
	if err := config.Validate(); err != nil {
		return invalidError{err}
	}
	for _, file := range []struct{ key, path string }{
		{"masks", config.Masks},
		{"detect.model", config.Detect.Model},
		{"match.model", config.Match.Model},
		{"describe.model", config.Describe.Model},
		{"pairs.file", config.Pairs.File},
	} {
		if _, err := os.Stat(file.path); file.path != "" && err != nil {
			return invalidf("%s: cannot open %s: %w", file.key, file.path, withoutPath(err))
		}
	}
	return nil
}

func (j Job) validateFolders() error {
	images, err := os.Stat(j.Images)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return invalidf("the folder of photos %q does not exist: check the path", j.Images)
	case err != nil:
		return invalidf("cannot open the folder of photos %q: %w", j.Images, withoutPath(err))
	case !images.IsDir() && !photo.IsVideo(j.Images):
		return invalidf("%s is a file, but no video: give the folder that holds the photos, or a video", j.Images)
	case j.Out == "":
		return invalidf("no output folder is given: add -o OUT")
	}
	switch out, err := os.Stat(j.Out); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return invalidf("cannot open the output folder %q: %w", j.Out, withoutPath(err))
	case !out.IsDir():
		return invalidf("the output folder %s is a file: name a folder, and %s is written in it", j.Out, DatabaseFile)
	case os.SameFile(images, out):
		return invalidf("the output folder is the folder of photos, which is never written to: choose another, such as %s",
			filepath.Join(j.Out, "out"))
	}
	return nil
}

func (j Job) validateDatabase() error {
	path := filepath.Join(j.Out, DatabaseFile)
	if _, err := os.Lstat(path); j.Overwrite || j.sharded() || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	const remedy = "choose another output folder, or add --overwrite to replace it"
	database, err := colmap.Open(path)
	if err != nil {
		return invalidf("%w; %s", err, remedy)
	}
	defer database.Close()
	if database.FormatVersion() == 0 {
		return invalidf("%s was not written by tiepoint: %s", path, remedy)
	}
	return nil
}

// withoutPath is for messages that name the file themselves.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
