package mapper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/tiepoint-sfm/tiepoint/internal/output/align"
	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

// publish colours and aligns the models and puts them in place of the earlier ones.
func (s *search) publish(ctx context.Context, best outcome) (*Result, error) {
	result := &Result{Photos: len(s.images)}
	staged, final := filepath.Join(s.scratch, Folder), filepath.Join(s.Out, Folder)
	var unread []string
	registered := map[int]bool{}
	tags := align.ReadTags(s.Images, s.images)
	s.Progress.Start("Colouring points", best.registered())
	for i, model := range best.models {
		names, err := paint(ctx, model.Model, s.Images, s.Threads, s.Progress.Step)
		if err != nil {
			return nil, err
		}
		unread = append(unread, names...)
		alignment, folder := align.Model(model.Model, tags), filepath.Join(staged, strconv.Itoa(i))
		if err := cmp.Or(model.Write(folder), alignment.Write(folder)); err != nil {
			return nil, err
		}
		for _, image := range model.Images {
			registered[image.ID] = true
		}
		result.Models = append(result.Models, Model{
			Folder: filepath.Join(final, strconv.Itoa(i)), Images: len(model.Images), Points: len(model.Points),
			TrackLength: model.MeanTrackLength(), Error: model.MeanError(), Doubts: model.doubts, Alignment: alignment,
		})
	}
	result.Warnings = s.warnings(registered, unread)
	if err := cmp.Or(ctx.Err(), os.WriteFile(filepath.Join(staged, markFile), nil, 0o666)); err != nil {
		return nil, err
	}
	if err := os.Rename(final, filepath.Join(s.scratch, "earlier")); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return result, os.Rename(staged, final)
}

func (s *search) warnings(registered map[int]bool, unread []string) (warnings []Doubt) {
	var left []string
	for _, image := range s.images {
		if !registered[image.ID] {
			left = append(left, image.Name)
		}
	}
	if left != nil {
		warnings = append(warnings, Doubt{
			Cause: fmt.Sprintf("No model has %d of the %d photos.", len(left), len(s.images)), Photos: left,
			Remedy: "Add photos from viewpoints between them and the rest. For the causes, see " + shell.Join("tiepoint", "check", s.Database),
		})
	}
	if unread != nil {
		warnings = append(warnings, Doubt{
			Cause: fmt.Sprintf("%d photos were not found or not read, so points that only they see are grey.", len(unread)), Photos: unread,
			Remedy: "Say where they are: " + s.CommandLine() + " --images DIR",
		})
	}
	return warnings
}
