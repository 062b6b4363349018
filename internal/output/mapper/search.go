package mapper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/tracks"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/output/sparse"
)

// search tries the mappers on one database.
type search struct {
	Job
	*input
	lists   *tracks.Lists
	verdict *check.Report
	scratch string
	log     io.Writer
}

// candidate is a model with all its points.
type candidate struct {
	*sparse.Model
	doubts []Doubt
}

// outcome is the models of one attempt, the largest first.
type outcome struct {
	attempt
	models []candidate
	// placed marks the photos that are, beyond doubt, in the largest model of their group.
	placed []bool
}

// run returns the best outcome. A mapper that fails costs only its attempt.
func (s *search) run(ctx context.Context) (outcome, error) {
	best := outcome{placed: make([]bool, len(s.images))}
	var failure error
	for i, try := range attempts(s.Method, s.Backend) {
		missing := s.missing(best)
		if i > 0 {
			if len(missing) == 0 && len(best.models) > 0 {
				break
			}
			s.Progress.Note(fmt.Sprintf("%d of %d photos are missing or in doubt. Trying the %v.", len(missing), len(s.images), try))
		}
		if !try.thorough {
			missing = nil
		}
		call := invocation{
			method: try.method, options: try.options(s.Job, s.verdict.MapperFlags), calibrate: !s.focalsKnown(),
			database: filepath.Join(s.scratch, "thinned.db"), output: filepath.Join(s.scratch, fmt.Sprint("attempt-", i)),
		}
		if err := cmp.Or(s.writeThinned(ctx, call.database, missing), os.Mkdir(call.output, 0o777)); err != nil {
			return best, err
		}
		if err := s.invoke(ctx, call); err != nil {
			if ctx.Err() != nil {
				return best, ctx.Err()
			}
			failure = err
			s.Progress.Note(fmt.Sprintf("warning: %v: see %s", err, s.Log()))
			continue
		}
		found, err := s.complete(ctx, try, call.output)
		if err != nil {
			return best, err
		}
		if slices.Compare(found.merit(), best.merit()) > 0 {
			best = found
		}
	}
	if len(best.models) == 0 {
		return best, s.noModel(failure)
	}
	return best, nil
}

func (s *search) invoke(ctx context.Context, call invocation) error {
	steps := len(s.images)
	if call.method == Global {
		steps = globalSteps
	}
	follower := follow(s.Progress, "Finding poses", steps)
	defer follower.finish()
	return s.Backend.invoke(ctx, call, io.MultiWriter(s.log, follower))
}

func (s *search) noModel(failure error) error {
	if failure != nil {
		return fmt.Errorf("%w: see %s", failure, s.Log())
	}
	for _, finding := range s.verdict.Findings {
		if finding.Severity != check.Note {
			return fmt.Errorf("%w. %s %s See also %s", ErrNoModel, finding.Cause, finding.Remedy, s.Log())
		}
	}
	return fmt.Errorf("%w: see %s", ErrNoModel, s.Log())
}

// missing lists the photos that the verdict promised and the outcome lacks.
// Without any model, that is all that have a pair.
func (s *search) missing(o outcome) (photos []int32) {
	for photo, p := range s.verdict.Photos {
		promised := p.Group >= 0 && s.verdict.Groups[p.Group].Maps
		if !o.placed[photo] && (promised || len(o.models) == 0 && p.Pairs > 0) {
			photos = append(photos, int32(photo))
		}
	}
	return photos
}

// merit ranks outcomes: by the photos placed, then by all that are registered.
func (o outcome) merit() []int {
	placed, registered := 0, 0
	for _, is := range o.placed {
		if is {
			placed++
		}
	}
	for _, model := range o.models {
		registered += len(model.Images)
	}
	return []int{placed, registered}
}

// complete triangulates and audits the models in a folder.
func (s *search) complete(ctx context.Context, try attempt, folder string) (outcome, error) {
	found := outcome{attempt: try, placed: make([]bool, len(s.images))}
	models, err := readModels(folder)
	if err != nil {
		return found, err
	}
	groupTaken := map[int]bool{}
	for _, model := range withoutFragments(models) {
		views, err := s.views(model)
		if err == nil {
			err = s.triangulateAll(ctx, model, views, s.lists, s.Threads)
		}
		if err != nil {
			return found, err
		}
		if len(model.Points) < fewestPoints {
			continue
		}
		doubts, err := s.audit(ctx, views)
		if err != nil {
			return found, err
		}
		found.models = append(found.models, candidate{model, doubts})
		doubted := map[string]bool{}
		for _, doubt := range doubts {
			for _, name := range doubt.Photos {
				doubted[name] = true
			}
		}
		var groups []int
		for photo, v := range views {
			if group := s.verdict.Photos[photo].Group; v != nil && !groupTaken[group] {
				found.placed[photo] = !doubted[v.Name]
				groups = append(groups, group)
			}
		}
		for _, group := range groups {
			groupTaken[group] = group >= 0
		}
	}
	return found, nil
}

// readModels reads those below a folder, the largest first.
func readModels(folder string) ([]*sparse.Model, error) {
	entries, err := os.ReadDir(folder)
	var models []*sparse.Model
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		model, err := sparse.Read(filepath.Join(folder, entry.Name()))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		model.Points = nil
		models = append(models, model)
	}
	slices.SortStableFunc(models, func(a, b *sparse.Model) int { return len(b.Images) - len(a.Images) })
	return models, err
}

// withoutFragments drops the false starts: models, after the first, that add
// fewer than three photos to the larger ones.
func withoutFragments(models []*sparse.Model) (kept []*sparse.Model) {
	const fewestNew = 3
	taken := map[int]bool{}
	for _, model := range models {
		fresh := 0
		for _, image := range model.Images {
			if !taken[image.ID] {
				fresh++
			}
		}
		if fresh >= fewestNew || len(kept) == 0 && fresh >= 2 {
			kept = append(kept, model)
			for _, image := range model.Images {
				taken[image.ID] = true
			}
		}
	}
	return kept
}
