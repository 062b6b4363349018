package pipeline

import (
	"fmt"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/pairing"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// listing is what the folder of photos holds.
type listing struct {
	names   []string
	skipped []Skipped
	// videos add their frames to names once those are chosen.
	videos []videoFile
}

func (r *run) list() (*listing, error) {
	if photo.IsVideo(r.Images) {
		return r.listVideo()
	}
	exclude := []string{r.Out}
	if r.Config.Masks != "" {
		exclude = append(exclude, r.Config.Masks)
	}
	names, skipped, err := photo.Scan(r.Images, exclude...)
	if err != nil {
		return nil, err
	}
	files := &listing{names: r.withoutOwnPictures(names)}
	if len(files.names) == 0 && len(skipped) == 0 {
		return nil, fmt.Errorf("%s holds no photo (JPEG, PNG, TIFF, WebP, BMP or HEIC) and no video: check the path", r.Images)
	}
	if err := r.sortSkipped(files, skipped); err != nil || len(files.videos) > 0 {
		// A list of pairs may name frames, so it is checked once they are chosen.
		return files, err
	}
	return files, r.checkPairing(files)
}

func (r *run) skip(files *listing, name, reason string) {
	files.skipped = append(files.skipped, Skipped{name, reason})
	if r.Shard.Index == 0 {
		r.noteSkipped(name, reason)
	}
}

// checkPairing finds now what would otherwise fail after every photo is extracted.
func (r *run) checkPairing(files *listing) error {
	if _, err := readRigs(r.Config.Camera, files.names); err != nil {
		return err
	}
	switch r.Config.Pairs.Method {
	case "file":
		if _, err := pairing.ReadList(r.Config.Pairs.File, files.allNames()); err != nil {
			return invalidError{err}
		}
	case "spatial":
		located := 0
		for _, name := range files.names {
			if info, err := photo.ReadInfo(r.photoPath(name)); err == nil && info.GPS != nil {
				if located++; located == 2 {
					return nil
				}
			}
		}
		return invalidf("pairs.method: spatial needs GPS positions, and fewer than two photos in %s have one: use auto or retrieval", r.Images)
	}
	return nil
}

func (l *listing) allNames() []string {
	names := slices.Clone(l.names)
	for _, file := range l.skipped {
		names = append(names, file.Name)
	}
	return names
}

func (r *run) noteSkipped(name, reason string) { r.progress.notef("Skipped %q: %s", name, reason) }
