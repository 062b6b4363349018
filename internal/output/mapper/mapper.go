// Package mapper runs the user's COLMAP on a database.
package mapper

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

const (
	// Folder is where the models go, inside the output folder.
	Folder  = "sparse"
	logFile = "mapper.log"
	// markFile tells our models from those that the user made by hand.
	markFile = ".tiepoint"

	programVariable = "TIEPOINT_COLMAP"
)

// ErrNoModel reports that COLMAP ran and reconstructed nothing.
var ErrNoModel = errors.New("COLMAP could not start a reconstruction")

// Find returns the path of COLMAP.
func Find() (string, error) {
	if chosen := os.Getenv(programVariable); chosen != "" {
		path, err := exec.LookPath(chosen)
		if err != nil {
			return "", fmt.Errorf("%s does not name a program: %w", programVariable, err)
		}
		return path, nil
	}
	path, err := exec.LookPath("colmap")
	if err != nil {
		return "", fmt.Errorf("COLMAP is not on the PATH: install it (apt install colmap, brew install colmap), or set %s to the program",
			programVariable)
	}
	return path, nil
}

// Job is one run of the incremental mapper.
type Job struct {
	Database, Images string
	// Out gets the folder of models and COLMAP's log.
	Out string
	// Threads is 0 for all cores.
	Threads int
	// Seed is COLMAP's random seed. 0 is also its default.
	Seed uint64
	// Flags are further options of the mapper.
	Flags []string
}

// CommandLine is what a user would type to do the job.
func (j Job) CommandLine() string {
	models := filepath.Join(j.Out, Folder)
	words := []string{"colmap", "mapper", "--database_path", j.Database, "--image_path", j.Images, "--output_path", models}
	return shell.Join("mkdir", "-p", models) + " && " + shell.Join(append(words, j.Flags...)...)
}

// Log is the file that gets what COLMAP prints.
func (j Job) Log() string { return filepath.Join(j.Out, logFile) }

// Model is one reconstruction.
type Model struct {
	Folder         string
	Images, Points int
}

// HasForeignModels reports whether Run would replace models that it did not make.
func HasForeignModels(out string) bool {
	entries, _ := os.ReadDir(filepath.Join(out, Folder))
	return len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == markFile })
}

// Run maps the database into Out/sparse/0, 1, ..., the largest model first,
// since other tools read only sparse/0. Earlier models stay if it fails.
func Run(ctx context.Context, job Job) ([]Model, error) {
	program, err := Find()
	if err != nil {
		return nil, err
	}
	staging := filepath.Join(job.Out, Folder+".partial")
	if err := errors.Join(os.RemoveAll(staging), os.MkdirAll(staging, 0o777)); err != nil {
		return nil, err
	}
	defer os.RemoveAll(staging)
	log, err := os.Create(job.Log())
	if err != nil {
		return nil, err
	}
	defer log.Close()

	args := []string{"mapper", "--database_path=" + job.Database, "--image_path=" + job.Images, "--output_path=" + staging}
	args = append(args, job.Flags...)
	if job.Threads > 0 {
		args = append(args, "--Mapper.num_threads="+strconv.Itoa(job.Threads))
	}
	if job.Seed != 0 {
		args = append(args, seedOption(ctx, program)+"="+strconv.FormatUint(job.Seed%(1<<31), 10))
	}
	command := colmapCommand(ctx, program, args...)
	command.Stdout, command.Stderr = log, log
	runErr := command.Run()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	models, err := readModels(staging)
	switch exit, exited := errors.AsType[*exec.ExitError](runErr); {
	case len(models) == 0 && err == nil && (runErr == nil || exited && exit.ExitCode() == 1):
		return nil, fmt.Errorf("%w: see %s", ErrNoModel, log.Name())
	case runErr != nil:
		return nil, fmt.Errorf("COLMAP's mapper failed (%w): see %s", runErr, log.Name())
	case err != nil:
		return nil, err
	}
	return models, publish(models, filepath.Join(job.Out, Folder))
}

func readModels(dir string) ([]Model, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var models []Model
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		model := Model{Folder: filepath.Join(dir, entry.Name())}
		if model.Images, err = recordCount(filepath.Join(model.Folder, "images.bin")); err != nil {
			return nil, err
		}
		if model.Points, err = recordCount(filepath.Join(model.Folder, "points3D.bin")); err != nil {
			return nil, err
		}
		models = append(models, model)
	}
	slices.SortStableFunc(models, func(a, b Model) int { return b.Images - a.Images })
	return models, nil
}

// recordCount reads the count that starts each of COLMAP's binary files.
func recordCount(path string) (int, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var count uint64
	if err := binary.Read(file, binary.LittleEndian, &count); err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	return int(count), nil
}

// publish moves the models into dir and updates their folders.
func publish(models []Model, dir string) error {
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o777)); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, markFile), nil, 0o666); err != nil {
		return err
	}
	for i := range models {
		folder := filepath.Join(dir, strconv.Itoa(i))
		if err := os.Rename(models[i].Folder, folder); err != nil {
			return err
		}
		models[i].Folder = folder
	}
	return nil
}

// seedOption copes with COLMAP having renamed the option.
func seedOption(ctx context.Context, program string) string {
	const renamed = "--default_random_seed"
	if help, _ := colmapCommand(ctx, program, "mapper", "--help").CombinedOutput(); strings.Contains(string(help), renamed) {
		return renamed
	}
	return "--random_seed"
}

func colmapCommand(ctx context.Context, program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, program, args...)
	// Builds with a user interface would otherwise ask for a display.
	command.Env = append(os.Environ(), "QT_QPA_PLATFORM=offscreen")
	return command
}
