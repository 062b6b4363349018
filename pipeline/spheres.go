package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/camera"
	"github.com/tiepoint-sfm/tiepoint/colmap"
	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/output/report"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/imagedir"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/sphere"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
	"github.com/tiepoint-sfm/tiepoint/photo"
	"github.com/tiepoint-sfm/tiepoint/pipeline/internal/stats"
)

// viewsNote holds, by name, the key of each sphere whose views are in OUT/images.
const viewsNote = "views"

// isSphere goes by the model that the user states, or else by the photo's tags.
func isSphere(options configs.Camera, info photo.Info) bool {
	if options.Model == autoModel && len(options.Params) == 0 {
		return info.Equirectangular
	}
	return options.Model == camera.Equirectangular.String()
}

// extractAsSpheres describes photos anew that only their matches showed to be spheres.
func (w *pairWork) extractAsSpheres(ctx context.Context, photos []int) error {
	photos = slices.DeleteFunc(slices.Clone(photos), func(i int) bool { return w.plan.Photos[i].Info.Equirectangular })
	if len(photos) == 0 {
		return nil
	}
	again := *w.run
	again.Config = w.Config.Clone()
	again.Config.Camera.Model = camera.Equirectangular.String()
	if w.Phase != "" {
		// The later phases have opened no network.
		var err error
		if again.chain, err = newChain(ctx, again.Job, true, w.stats, w.progress); err != nil {
			return err
		}
		defer again.chain.Close()
		again.stageKeys = newStageKeys(again.Config, again.chain)
	}
	var names []string
	for _, i := range photos {
		names = append(names, w.plan.Photos[i].Name)
	}
	records, err := again.extract(ctx, names)
	if err != nil {
		return err
	}
	for k, record := range records {
		if record.Skipped != "" {
			return fmt.Errorf("%q is a 360° photo, but cannot be read as one: %s", record.Name, record.Skipped)
		}
		w.plan.Photos[photos[k]] = record
	}
	w.pairingPhotos = nil
	return nil
}

// cuts reports whether a photo gives way to its views in the database.
func (r *run) cuts(p photoRecord) bool {
	return r.Config.Camera.Spheres == "cut" && p.Info.Equirectangular
}

func viewsOf(p *photoRecord) []sphere.View {
	return sphere.Views(camera.New(camera.Equirectangular, p.Info.Width, p.Info.Height, 0))
}

// checkRoomForViews finds before matching what would keep the views from being written.
func (r *run) checkRoomForViews(photos []photoRecord) error {
	if !slices.ContainsFunc(photos, r.cuts) {
		return nil
	}
	if err := imagedir.Check(r.Out, r.Images); err != nil {
		return invalidf("camera.spheres is cut, and %w", err)
	}
	return nil
}

// cutSpheres replaces the spheres in the database by views, and writes those into
// OUT/images, where syncImages has made room.
func (r *run) cutSpheres(ctx context.Context, photos []photoRecord) error {
	defer r.stats.Stopwatch().Lap(stats.Database)
	spheres := slices.DeleteFunc(slices.Clone(photos), func(p photoRecord) bool { return !p.Info.Equirectangular })
	if len(spheres) == 0 {
		return nil
	} else if !r.cuts(spheres[0]) {
		r.progress.notef("%d photos are 360° spheres, which COLMAP maps from version 4.1 on. For an older one, or for splatting, set camera.spheres to cut.", len(spheres))
		return nil
	}
	if err := r.writeViews(ctx, spheres); err != nil {
		return err
	}
	path := filepath.Join(r.Out, DatabaseFile)
	whole, err := colmap.Open(path)
	if err != nil {
		return err
	}
	writer, err := colmap.Create(path)
	if err != nil {
		return errors.Join(err, whole.Close())
	}
	defer writer.Abort()
	if err := errors.Join(sphere.Cut(ctx, whole, writer), whole.Close()); err != nil {
		return err
	}
	r.progress.notef("Cut each of %d 360° photos into %d views, in %s.", len(spheres), len(viewsOf(&spheres[0])), r.ImagePath())
	return writer.Commit()
}

func (r *run) viewPath(name string) string {
	return filepath.Join(r.Out, imagedir.Folder, filepath.FromSlash(name))
}

func (r *run) writeViews(ctx context.Context, spheres []photoRecord) error {
	earlier, current := map[string]store.Key{}, map[string]store.Key{}
	if err := r.store.Note(viewsNote, &earlier); err != nil && !errors.Is(err, store.ErrMissing) {
		return err
	}
	var due []photoRecord
	for _, p := range spheres {
		current[p.Name] = p.Key
		if earlier[p.Name] != p.Key || slices.ContainsFunc(viewsOf(&p), func(v sphere.View) bool {
			_, err := os.Stat(r.viewPath(v.ImageName(p.Name)))
			return err != nil
		}) {
			due = append(due, p)
		}
	}
	if len(due) > 0 {
		r.progress.start("Cutting views", len(due))
	}
	// One sphere at a time bounds the memory; its views share the threads.
	for _, p := range due {
		loaded, err := photo.Load(r.photoPath(p.Name), photo.Options{})
		if err != nil {
			return err
		}
		views := viewsOf(&p)
		err = workers.Each(ctx, r.Threads, len(views), func(_ context.Context, i int) error {
			return atomicfile.Write(r.viewPath(views[i].ImageName(p.Name)), func(w io.Writer) error {
				return views[i].WriteJPEG(w, loaded.Image, loaded.ToStored)
			})
		})
		if err != nil {
			return err
		}
		r.progress.step()
	}
	return r.store.PutNote(viewsNote, current)
}

// viewThumbnail is for a name that is no photo's.
func (r *run) viewThumbnail(name string) (report.Thumbnail, error) {
	const side = 512
	loaded, err := photo.Load(r.viewPath(name), photo.Options{MaxSize: side})
	if err != nil {
		return report.Thumbnail{}, err
	}
	return report.NewThumbnail(loaded.Image, loaded.ToStored), nil
}
