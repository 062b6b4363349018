// Package mapper turns a database into models with the user's COLMAP.
//
// COLMAP finds the poses, from a copy of the database with few tracks. All tracks
// are then triangulated with those poses, and the model is audited. If photos are
// missing or in doubt, the other mapper and more tracks are tried.
package mapper

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/align"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

const (
	// Folder is where the models go, inside the output folder.
	Folder  = "sparse"
	logFile = "mapper.log"
	// markFile tells our models from those that the user made by hand.
	markFile = ".tiepoint"
)

// ErrNoModel reports that COLMAP ran and reconstructed nothing.
var ErrNoModel = errors.New("COLMAP could not start a reconstruction")

// Job is the mapping of one database, which is only read.
type Job struct {
	// Images is the folder of photos. Without it the points are grey.
	Database, Images string
	// Out gets the folder of models and COLMAP's log.
	Out string
	// Backend is found with [Find] if it is zero.
	Backend Backend
	// Method is [Auto] if it is empty.
	Method Method
	// Threads is 0 for all cores.
	Threads int
	// Seed is COLMAP's random seed.
	Seed uint64
	// Progress may be nil.
	Progress Progress
}

// CommandLine is what a user would type to do the job.
func (j Job) CommandLine() string { return shell.Join("tiepoint", "map", j.Out) }

// ColmapCommandLine is what a user would type to map with COLMAP alone, given the verdict's flags.
func (j Job) ColmapCommandLine(flags []string) string {
	models := filepath.Join(j.Out, Folder)
	words := []string{"colmap", "mapper", "--database_path", j.Database, "--image_path", j.Images, "--output_path", models}
	return shell.AfterMkdir(models, append(words, flags...)...)
}

// Log is the file that gets what COLMAP prints.
func (j Job) Log() string { return filepath.Join(j.Out, logFile) }

// Result is what a job made.
type Result struct {
	// Models has the largest first, since other tools read only sparse/0.
	Models []Model
	// Photos counts those of the database.
	Photos int
	// Warnings concern no single model.
	Warnings []Doubt
}

// Model is one reconstruction.
type Model struct {
	Folder         string
	Images, Points int
	// TrackLength is the mean number of photos that see a point.
	TrackLength float64
	// Error is the mean reprojection error, in pixels.
	Error  float64
	Doubts []Doubt
	// Alignment says which coordinates it is in.
	Alignment align.Alignment
}

// HasForeignModels reports whether Run would replace models that it did not make.
func HasForeignModels(out string) bool {
	entries, _ := os.ReadDir(filepath.Join(out, Folder))
	return len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == markFile })
}

// Run maps the database into Out/sparse/0, 1 and so on. Earlier models stay if it fails.
func Run(ctx context.Context, job Job) (*Result, error) {
	job.Method, job.Threads = cmp.Or(job.Method, Auto), cmp.Or(job.Threads, runtime.GOMAXPROCS(0))
	if job.Progress == nil {
		job.Progress = silent{}
	}
	var err error
	if job.Backend.Path == "" {
		if job.Backend, err = Find(ctx); err != nil {
			return nil, err
		}
	}
	db, err := colmap.Open(job.Database)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	s := &search{Job: job}
	if s.verdict, err = check.Database(ctx, db); err != nil {
		return nil, err
	}
	if s.input, err = readInput(ctx, db); err != nil {
		return nil, err
	}
	if err := job.Backend.checkCameras(s.cameras); err != nil {
		return nil, err
	}
	s.lists = s.tracks.Lists()

	if s.scratch, err = filepath.Abs(filepath.Join(job.Out, Folder+".partial")); err != nil {
		return nil, err
	}
	if err := errors.Join(os.RemoveAll(s.scratch), os.MkdirAll(s.scratch, 0o777)); err != nil {
		return nil, err
	}
	defer os.RemoveAll(s.scratch)
	log, err := os.Create(job.Log())
	if err != nil {
		return nil, err
	}
	defer log.Close()
	s.log = log
	best, err := s.run(ctx)
	if err != nil {
		return nil, err
	}
	return s.publish(ctx, best)
}
