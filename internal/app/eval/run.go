package eval

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// Variant is one of the things that are compared.
type Variant struct {
	Name   string
	Config *configs.Config
	// Database, if set, is scored as it is, and Config is not used.
	Database string
}

// Runner measures variants on scenes.
type Runner struct {
	// Work keeps features and matches, which seeds and variants share.
	Work string
	// Seeds is the number of runs. Their seeds count up from the configuration's.
	Seeds int
	// Threads is 0 for all cores.
	Threads int
	// Multiview has COLMAP map each database of a scene with known cameras.
	Multiview bool
	// ScoredOnly matches the scored pairs in place of those the configuration would choose.
	ScoredOnly bool

	// Customize and Progress are passed to the pipeline.
	Customize func(*pipeline.Stages)
	Progress  pipeline.Progress
}

// Measure runs a variant on a scene once for each seed.
func (r Runner) Measure(ctx context.Context, scene *Scene, variant Variant) (Result, error) {
	images, err := filepath.Abs(scene.Images)
	if err != nil {
		return Result{}, err
	}
	out := filepath.Join(r.Work, scene.Name+"-"+store.NewKey(images).String()[:8])
	if err := os.MkdirAll(out, 0o777); err != nil {
		return Result{}, err
	}
	var runs []Run
	for i := range r.Seeds {
		if r.Progress != nil {
			r.Progress.Note(fmt.Sprintf("%s, %s, run %d of %d", scene.Name, variant.Name, i+1, r.Seeds))
		}
		run, err := r.once(ctx, scene, variant, out, uint64(i))
		if err != nil {
			return Result{}, fmt.Errorf("%s on %s: %w", variant.Name, scene.Name, err)
		}
		runs = append(runs, run)
	}
	return newResult(scene.Name, scene.Kind, variant.Name, runs), nil
}

func (r Runner) once(ctx context.Context, scene *Scene, variant Variant, out string, offset uint64) (run Run, err error) {
	run.Seed = offset
	database, seconds, timed := variant.Database, 0.0, false
	if database == "" {
		config, err := r.configure(scene, variant.Config, out)
		if err != nil {
			return run, err
		}
		config.Seed += offset
		run.Seed, database = config.Seed, filepath.Join(out, pipeline.DatabaseFile)
		seconds, timed, err = timedRun(ctx, pipeline.Job{
			Images: scene.Images, Out: out, Config: config, Threads: r.Threads,
			NoReport: true, Customize: r.Customize, Progress: r.Progress,
		})
		if err != nil {
			return run, err
		}
	}
	if run.Score, err = scene.Score(database); err != nil {
		return run, err
	}
	if timed {
		run.Measures[Seconds] = seconds
	}
	if r.Multiview && scene.Kind == Cameras {
		views, err := r.reconstruct(ctx, mapper.Job{Database: database, Images: scene.Images, Seed: run.Seed}, out)
		if err != nil {
			return run, err
		}
		run.Measures[MultiviewMAA], run.Measures[Registered] = scene.scoreModel(views)
	}
	return run, nil
}

// configure adapts a configuration to what the scene's measures need.
func (r Runner) configure(scene *Scene, given *configs.Config, out string) (*configs.Config, error) {
	config := given.Clone()
	var changes []string
	if scene.Kind == Homographies && config.Geometry.Method != "homography" {
		changes = append(changes, "geometry.method=homography")
	}
	if r.ScoredOnly || scene.Kind != Cameras {
		var list strings.Builder
		for _, p := range scene.pairs {
			fmt.Fprintf(&list, "%s\t%s\n", p[0], p[1])
		}
		path := filepath.Join(out, "scored-pairs.txt")
		if err := atomicfile.WriteBytes(path, []byte(list.String())); err != nil {
			return nil, err
		}
		changes = append(changes, "pairs.method=file", "pairs.file="+path)
	} else if config.Pairs.Method == "auto" {
		// The stereo score counts a pair that was not matched as a failure.
		changes = append(changes, "pairs.enough=0")
	}
	return config, config.Set(changes...)
}

// reconstruct returns the cameras of the largest model, or none if mapping fails.
func (r Runner) reconstruct(ctx context.Context, job mapper.Job, out string) (map[string]view, error) {
	job.Out, job.Threads = out, r.Threads
	result, err := mapper.Run(ctx, job)
	if errors.Is(err, mapper.ErrNoModel) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return readModel(result.Models[0].Folder)
}

func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return atomicfile.Write(to, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
}
