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

// smallestGroup of photos is worth another attempt. Two alone check nothing.
const smallestGroup = 3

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
	models []candidate
	// placed marks the photos that are, beyond doubt, in the largest model of their group.
	placed []bool
	// merit counts 2 for each of them, or 1 if its model is in doubt: a misplaced
	// part is larger than the photos at its seam.
	merit int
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
			method: try.method, options: try.options(s.Job, s.verdict), calibrate: !s.focalsKnown(), freeCentres: s.camerasShared(),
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
		found, err := s.complete(ctx, call.output)
		if err != nil {
			return best, err
		}
		if found.beats(best) {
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
		promised := p.Group >= 0 && s.verdict.Groups[p.Group].Maps && len(s.verdict.Groups[p.Group].Photos) >= smallestGroup
		if !o.placed[photo] && (promised || len(o.models) == 0 && p.Pairs > 0) {
			photos = append(photos, int32(photo))
		}
	}
	return photos
}

func (o outcome) registered() (photos int) {
	for _, model := range o.models {
		photos += len(model.Images)
	}
	return photos
}

// beats ranks outcomes by the photos placed, and then by all that are registered.
func (o outcome) beats(other outcome) bool {
	return cmp.Or(o.merit-other.merit, o.registered()-other.registered()) > 0
}

// complete triangulates and audits the models in a folder.
func (s *search) complete(ctx context.Context, folder string) (outcome, error) {
	found := outcome{placed: make([]bool, len(s.images))}
	models, err := s.readModels(folder)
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
		doubts, err := s.audit(ctx, model, views)
		if err != nil {
			return found, err
		}
		doubts = append(doubts, s.foreseenDoubts(views)...)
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
				if found.placed[photo] = !doubted[v.Name]; found.placed[photo] {
					found.merit += 2 - min(1, len(doubts))
				}
				groups = append(groups, group)
			}
		}
		for _, group := range groups {
			groupTaken[group] = group >= 0
		}
	}
	return found, nil
}

// foreseenDoubts repeats why the verdict expected no model of these photos, if it did not.
func (s *search) foreseenDoubts(views []*view) (doubts []Doubt) {
	var names []string
	for photo, v := range views {
		if v == nil {
			continue
		}
		if group := s.verdict.Photos[photo].Group; group < 0 || s.verdict.Groups[group].Maps {
			return nil
		}
		names = append(names, v.Name)
	}
	for _, f := range s.verdict.Findings {
		if (f.Code == "no_parallax" || f.Code == "forward_motion") && slices.Contains(f.Photos, names[0]) {
			doubts = append(doubts, Doubt{Cause: "Its depths are uncertain. " + f.Cause, Remedy: f.Remedy, Photos: names})
		}
	}
	return doubts
}

// readModels reads those below a folder, the largest first.
func (in *input) readModels(folder string) ([]*sparse.Model, error) {
	entries, err := os.ReadDir(folder)
	var models []*sparse.Model
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		model, err := in.readBetter(filepath.Join(folder, entry.Name()))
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

// withoutFragments drops the false starts: models that share photos with larger
// ones and add few to them.
func withoutFragments(models []*sparse.Model) (kept []*sparse.Model) {
	taken := map[int]bool{}
	for _, model := range models {
		fresh := 0
		for _, image := range model.Images {
			if !taken[image.ID] {
				fresh++
			}
		}
		if fresh >= smallestGroup || fresh >= 2 && fresh == len(model.Images) {
			kept = append(kept, model)
			for _, image := range model.Images {
				taken[image.ID] = true
			}
		}
	}
	return kept
}
