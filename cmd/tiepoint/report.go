package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/internal/output/report"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

// showModels puts the mapper's result into the report, and returns its path.
func showModels(ctx context.Context, job mapper.Job, result *mapper.Result) (string, error) {
	db, err := colmap.Open(job.Database)
	if err != nil {
		return "", err
	}
	defer db.Close()
	var models report.Models
	for _, model := range result.Models {
		models.Folders = append(models.Folders, model.Folder)
	}
	for _, doubt := range slices.Concat(result.Models[0].Doubts, result.Warnings) {
		models.Warnings = append(models.Warnings, doubt.String())
	}
	path := filepath.Join(job.Out, pipeline.ReportFile)
	if err = report.AddModels(ctx, path, db, models); errors.Is(err, report.ErrNoPage) {
		if err = rewriteReport(ctx, path, db, job); err == nil {
			err = report.AddModels(ctx, path, db, models)
		}
	}
	return path, err
}

// rewriteReport makes the report from what the output folder still tells of its run.
func rewriteReport(ctx context.Context, path string, db *colmap.Reader, job mapper.Job) error {
	var summary pipeline.Summary
	if text, err := os.ReadFile(filepath.Join(job.Out, pipeline.SummaryFile)); err == nil {
		_ = json.Unmarshal(text, &summary)
	}
	verdict, err := check.Database(ctx, db)
	if err != nil {
		return err
	}
	if graph := summary.Graph; graph != nil {
		decisions := check.Decisions{Undecided: graph.Undecided, Unmoving: graph.Unmoving}
		for _, pair := range graph.Dropped {
			decisions.Dropped = append(decisions.Dropped, check.Dropped(pair))
		}
		verdict.AddDecisions(decisions)
	}
	in := report.Input{Folder: job.Images, Seconds: summary.Seconds, Verdict: verdict, Thumbnail: report.ThumbnailsFrom(job.Images)}
	in.Config, _ = configs.Load(filepath.Join(job.Out, pipeline.ConfigFile))
	for _, file := range summary.Images.Skipped {
		in.Skipped = append(in.Skipped, report.Skipped(file))
	}
	return report.Write(ctx, path, db, in)
}
