package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// plan is all that the phases after the second need to know.
type plan struct {
	Settings store.Key
	// Photos are the usable ones, sorted by name. Pairs index them.
	Photos  []photoRecord
	Skipped []Skipped
	Videos  []videoRecord
	// Pairs are in the order that suits the feature cache.
	Pairs []pairing.Pair
	// Reserve are the candidates that are matched only if need be, the most promising first.
	Reserve []pairing.Pair
}

func (r *run) choosePairs(ctx context.Context, records []photoRecord, skipped []Skipped) (*plan, error) {
	clock := r.stats.Stopwatch()
	p := &plan{Settings: planSettings(r.Config), Videos: r.videos}
	if p.Photos, p.Skipped = splitUsable(records, skipped); len(p.Photos) == 0 {
		return nil, r.noUsablePhoto(p.Skipped)
	}
	var chosen pairing.Plan
	var err error
	switch options := r.Config.Pairs; options.Method {
	case "none":
	case "file":
		chosen, err = r.listedPairs(p)
	default:
		var method pairing.Method
		if method, err = newPairMethod(options); err == nil {
			chosen, err = method.Choose(ctx, r.candidates(p))
		}
		if auto, isAuto := method.(pairing.Auto); isAuto && err == nil {
			chosen, p.Reserve, err = auto.Thin(ctx, r.candidates(p), chosen)
		}
	}
	if err != nil {
		return nil, err
	}
	if chosen.Summary != "" {
		r.progress.notef("%s", chosen.Summary)
	}
	p.Pairs = chosen.Pairs
	if err := cmp.Or(r.rigPairs(p), r.checkRoomForViews(p.Photos)); err != nil {
		return nil, err
	}
	p.Reserve = slices.DeleteFunc(p.Reserve, func(pair pairing.Pair) bool {
		_, added := slices.BinarySearchFunc(p.Pairs, pair, comparePairs)
		return added
	})
	pairing.Order(p.Pairs, cachedPhotos)
	clock.Lap(stats.Pairs)
	if err := r.turnPhotos(ctx, p); err != nil {
		return nil, err
	}
	return p, r.store.PutNote(planNote, p)
}

func newPairMethod(o configs.Pairs) (pairing.Method, error) {
	switch o.Method {
	case "auto":
		return autoPairs(o), nil
	case "sequential":
		return pairing.Sequential{Overlap: o.Overlap, Loops: o.Loops}, nil
	case "spatial":
		return pairing.Spatial{Neighbors: o.Neighbors, MaxDistance: o.MaxDistance}, nil
	case "retrieval":
		return pairing.Retrieval{Neighbors: o.Neighbors}, nil
	case "exhaustive":
		return pairing.Exhaustive{}, nil
	}
	return nil, fmt.Errorf("pairs.method: this program cannot build %q", o.Method)
}

// noUsablePhoto leaves the reasons in the summary, unless that describes an earlier database.
func (r *run) noUsablePhoto(skipped []Skipped) error {
	if _, err := os.Stat(filepath.Join(r.Out, DatabaseFile)); err != nil {
		if err := r.summary(0, 0, skipped).write(filepath.Join(r.Out, SummaryFile)); err != nil {
			return err
		}
	}
	return fmt.Errorf("%s holds no usable photo: %d skipped, such as %q: %s", r.Images, len(skipped), skipped[0].Name, skipped[0].Reason)
}

// candidates is made once, since it keeps the retrieval index for the second round.
func (r *run) candidates(p *plan) *pairing.Photos {
	if r.pairingPhotos != nil {
		return r.pairingPhotos
	}
	photos := &pairing.Photos{Threads: r.Threads, Features: func(i int) (*feature.Set, error) {
		features, err := r.store.Features(cmp.Or(p.Photos[i].Previews, p.Photos[i].Key), store.Frames|store.Descriptors)
		if err != nil {
			return nil, p.Photos[i].explain(err)
		}
		return r.chain.RetrievalSet(features), nil
	}}
	for _, record := range p.Photos {
		var position *pairing.Position
		if gps := record.Info.GPS; gps != nil {
			position = &pairing.Position{Latitude: gps.Latitude, Longitude: gps.Longitude}
		}
		photos.Names, photos.Positions = append(photos.Names, record.Name), append(photos.Positions, position)
		photos.Videos = append(photos.Videos, record.Video)
	}
	r.pairingPhotos = photos
	return photos
}

// listedPairs drops the pairs that name a skipped photo.
func (r *run) listedPairs(p *plan) (pairing.Plan, error) {
	var names []string
	for _, record := range p.Photos {
		names = append(names, record.Name)
	}
	listed, err := pairing.ReadList(r.Config.Pairs.File, (&listing{names: names, skipped: p.Skipped}).allNames())
	listed.Pairs = slices.DeleteFunc(listed.Pairs, func(pair pairing.Pair) bool { return int(pair.B) >= len(p.Photos) })
	return listed, err
}
