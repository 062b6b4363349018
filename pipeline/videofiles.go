package pipeline

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/imagedir"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/video"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// videoFile is a video among the input.
type videoFile struct{ name, path string }

// largestClip is in bytes. The three seconds of a Live Photo take 2 to 6 MB.
const largestClip = 12 << 20

// listVideo is the listing of a job whose input is one file.
func (r *run) listVideo() (*listing, error) {
	files := &listing{}
	return files, r.admitVideos(files, []videoFile{{filepath.Base(r.Images), r.Images}})
}

// sortSkipped takes the videos to be read from what a scan passed over, and skips the rest.
func (r *run) sortSkipped(files *listing, skipped []photo.Skipped) error {
	stem := func(name string) string { return strings.ToLower(strings.TrimSuffix(name, path.Ext(name))) }
	stills := map[string]string{}
	for _, name := range files.names {
		stills[stem(name)] = name
	}
	var videos []videoFile
	for _, file := range skipped {
		switch still := stills[stem(file.Name)]; {
		case !file.IsVideo():
			r.skip(files, file.Name, file.Reason)
		case r.Config.Video.Use == "none":
			r.skip(files, file.Name, "a video, and video.use is none; set it to auto to use its frames")
		case r.Config.Video.Use == "auto" && still != "" && len(files.names) > 1 && isShort(r.photoPath(file.Name)):
			r.skip(files, file.Name, "the clip of the Live Photo "+path.Base(still)+", which adds no new view; set video.use to all to use its frames")
		default:
			videos = append(videos, videoFile{file.Name, r.photoPath(file.Name)})
		}
	}
	return r.admitVideos(files, videos)
}

func isShort(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.Size() <= largestClip
}

// admitVideos refuses a job of videos alone that cannot be read. Beside photos
// they are skipped, so that a stray one stops nothing.
func (r *run) admitVideos(files *listing, videos []videoFile) error {
	if len(videos) == 0 {
		return nil
	}
	_, noFFmpeg := video.Find()
	noFolder := imagedir.Check(r.Out, r.Images)
	for _, file := range videos {
		obstacle := noFolder
		if _, chosen := r.videoCache().Find(file.path); !chosen {
			obstacle = cmp.Or(obstacle, noFFmpeg)
		}
		switch {
		case obstacle == nil:
			files.videos = append(files.videos, file)
		case len(files.names) == 0:
			return invalidf("%s: %w", file.path, obstacle)
		default:
			r.skip(files, file.name, obstacle.Error())
		}
	}
	return nil
}

// withoutOwnPictures drops the frames that a run into another output folder left below the input.
func (r *run) withoutOwnPictures(names []string) []string {
	ours := map[string]bool{".": false}
	var isOurs func(folder string) bool
	isOurs = func(folder string) bool {
		if _, known := ours[folder]; !known {
			base := path.Base(folder)
			ours[folder] = base == store.Folder || isOurs(path.Dir(folder)) || base == imagedir.Folder && imagedir.IsOurs(r.photoPath(folder))
		}
		return ours[folder]
	}
	return slices.DeleteFunc(names, func(name string) bool { return isOurs(path.Dir(name)) })
}
