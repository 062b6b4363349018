package pipeline

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
	"github.com/tiepoint-sfm/tiepoint/internal/output/mapper"
	"github.com/tiepoint-sfm/tiepoint/internal/output/report"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/chain"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// review checks the finished database and writes the report.
func (r *run) review(ctx context.Context, p *plan, decisions *GraphSummary) (*Verdict, error) {
	r.noteFormats(p.Photos)
	r.progress.start("Checking the result", 1)
	defer r.progress.step()
	clock := r.stats.Stopwatch()
	defer clock.Lap(stats.Report)
	path := filepath.Join(r.Out, DatabaseFile)
	database, err := colmap.Open(path)
	if err != nil {
		return nil, err
	}
	defer database.Close()
	findings, err := check.Database(ctx, database)
	if err != nil {
		return nil, err
	}
	decisions.explain(findings)
	if flags := rescueFlags(r.Config); flags != "" {
		findings.OfferRescue(flags)
	}
	verdict := &Verdict{
		WillMap: findings.WillMap, MapperFlags: findings.MapperFlags,
		Lines: strings.Split(strings.TrimSpace(findings.Brief()), "\n"),
	}
	if r.NoReport {
		return verdict, nil
	}

	input := report.Input{Folder: r.Images, Config: r.Config, Seconds: r.totals().Seconds, Verdict: findings, Thumbnail: r.thumbnails(p.Photos)}
	if findings.WillMap {
		input.Next = mapper.Job{Out: r.Out}.CommandLine()
	}
	for _, file := range p.Skipped {
		input.Skipped = append(input.Skipped, report.Skipped(file))
	}
	return verdict, report.Write(ctx, filepath.Join(r.Out, ReportFile), database, input)
}

func (r *run) thumbnails(photos []photoRecord) func(name string) (report.Thumbnail, error) {
	return func(name string) (report.Thumbnail, error) {
		i, found := slices.BinarySearchFunc(photos, name, func(p photoRecord, name string) int { return strings.Compare(p.Name, name) })
		if !found {
			return r.viewThumbnail(name)
		}
		features, err := r.store.Features(photos[i].Key, store.Thumbnail)
		if err != nil {
			return report.Thumbnail{}, err
		}
		return chain.DecodeThumbnail(features.Thumbnail)
	}
}

// noteFormats tells once of each format that COLMAP reads badly.
func (r *run) noteFormats(photos []photoRecord) {
	names := map[string][]string{}
	for _, p := range photos {
		if note := p.Info.ColmapNote; note != "" {
			names[note] = append(names[note], p.Name)
		}
	}
	for _, note := range slices.Sorted(maps.Keys(names)) {
		r.progress.notef("%s: %s", someOf(names[note], 3), note)
	}
}
