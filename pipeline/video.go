package pipeline

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/imagedir"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/video"
	"github.com/tiepoint-sfm/tiepoint/photo"
)

// videoSeconds is the key in [Summary.Seconds] of a run that has videos.
const videoSeconds = "video"

// VideoSummary says what became of a video.
type VideoSummary struct {
	Name string `json:"name"`
	// Frames counts those that could be read, and Chosen those that were kept.
	Frames int `json:"frames"`
	Chosen int `json:"chosen"`
	// Cuts counts the places where a frame has nothing in common with the one before.
	Cuts int `json:"cuts"`
}

// videoRecord is a video whose frames are chosen. They count as photos in a
// folder of its name, which no true photo can lie in.
type videoRecord struct {
	VideoSummary
	// Key finds the frames in the cache.
	Key string
}

func (r *run) videoCache() video.Cache {
	c := r.Config.Video
	// Masks and a calibration are for the whole frame.
	crop := c.CropBars && r.Config.Masks == "" && len(r.Config.Camera.Params) == 0 && r.Config.Camera.Rig == "" && !isSphere(r.Config.Camera, photo.Info{})
	return video.NewCache(r.Out, video.Options{MaxFrames: c.MaxFrames, Step: c.Step, MaxGap: c.MaxGap, CropBars: crop})
}

// videoOf returns the video that a picture is a frame of, or the zero record.
func (r *run) videoOf(name string) videoRecord {
	i, found := slices.BinarySearchFunc(r.videos, path.Dir(name), func(v videoRecord, name string) int { return strings.Compare(v.Name, name) })
	if !found {
		return videoRecord{}
	}
	return r.videos[i]
}

// photoPath returns where a photo or a frame is read from.
func (r *run) photoPath(name string) string {
	if v := r.videoOf(name); v.Key != "" {
		return r.videoCache().FramePath(v.Key, path.Base(name))
	}
	return filepath.Join(r.Images, filepath.FromSlash(name))
}

// maskOf gives a frame without a mask of its own that of its video.
func (r *run) maskOf(name string) string {
	mask := maskPath(r.Config.Masks, name)
	if v := r.videoOf(name); mask == "" && v.Key != "" {
		return maskPath(r.Config.Masks, v.Name)
	}
	return mask
}

// addFrames chooses the frames of the listing's videos, and adds them to its photos.
func (r *run) addFrames(ctx context.Context, files *listing) error {
	if len(files.videos) == 0 {
		return nil
	}
	clock := r.stats.Stopwatch()
	entries := make([]video.Entry, len(files.videos))
	for k := range files.videos {
		// Every shard needs all the names. Each starts with another video, and finds the rest done.
		i := (k + r.Shard.Index) % len(files.videos)
		var err error
		if entries[i], err = r.chooseFrames(ctx, files.videos[i]); err != nil {
			return err
		}
	}
	for i, file := range files.videos {
		entry := entries[i]
		r.videos = append(r.videos, videoRecord{VideoSummary{file.name, entry.Decoded, len(entry.Frames), entry.Cuts}, entry.Key})
		for _, frame := range entry.Frames {
			files.names = append(files.names, file.name+"/"+video.FileName(frame))
		}
		if entry.Problem != "" {
			r.skip(files, file.name, entry.Problem)
		}
		if r.Shard.Index == 0 && r.Phase != PhasePairs && len(entry.Frames) > 0 {
			r.progress.notef("%s", describeChoice(file.name, entry.Result))
		}
	}
	slices.Sort(files.names)
	clock.Lap(videoSeconds)
	return r.checkPairing(files)
}

func (r *run) chooseFrames(ctx context.Context, file videoFile) (video.Entry, error) {
	if entry, found := r.videoCache().Find(file.path); found {
		return entry, nil
	} else if r.Phase == PhasePairs {
		return entry, fmt.Errorf("the frames of %q are not chosen with these settings, or it has changed since: %s",
			file.name, runShards(PhaseExtract, nil, 1))
	}
	ffmpeg, err := video.Find()
	if err != nil {
		return video.Entry{}, err
	}
	const steps = 100
	r.progress.start(fmt.Sprintf("Choosing frames of %q", file.name), steps)
	done := 0
	advance := func(share float64) {
		for ; done < int(share*steps); done++ {
			r.progress.step()
		}
	}
	entry, err := r.videoCache().Get(ctx, ffmpeg, file.path, r.Threads, advance)
	if err == nil {
		advance(1)
	}
	return entry, err
}

func describeChoice(name string, result video.Result) string {
	text := fmt.Sprintf("Chose %d of the %d frames of %q.", len(result.Frames), result.Decoded, name)
	if result.Cropped {
		text += fmt.Sprintf(" Without their black bars they are %dx%d.", result.Width, result.Height)
	}
	if result.Cuts > 0 {
		text += fmt.Sprintf(" Cuts or jumps: %d; the parts join only where they show the same things.", result.Cuts)
	}
	switch {
	case result.Wanted > len(result.Frames):
		text += fmt.Sprintf(" Its motion asks for %d: if the model breaks apart, raise video.max_frames.", result.Wanted)
	case len(result.Frames) < 3 && result.Decoded > len(result.Frames):
		text += " The camera barely moves, and a model needs views from several places: film while walking around the subject." +
			" If only a small subject turns, set video.max_gap and mask the background."
	}
	return text
}

func (r *run) videoSummaries() (summaries []VideoSummary) {
	for _, v := range r.videos {
		summaries = append(summaries, v.VideoSummary)
	}
	return summaries
}

// syncImages brings OUT/images in line with a new database, and drops the frames
// that it no longer names. Until then, those of the earlier database stay.
func (r *run) syncImages(photos []photoRecord) error {
	files := map[string]string{}
	if slices.ContainsFunc(photos, func(p photoRecord) bool { return p.Video != "" || r.cuts(p) }) {
		for _, p := range photos {
			if !r.cuts(p) {
				files[p.Name] = r.photoPath(p.Name)
				continue
			}
			for _, view := range viewsOf(&p) {
				files[view.ImageName(p.Name)] = ""
			}
		}
	}
	if err := imagedir.Sync(r.Out, r.Images, files); err != nil {
		return err
	}
	var keys []string
	for _, v := range r.videos {
		keys = append(keys, v.Key)
	}
	return r.videoCache().Prune(keys)
}

// ImagePath returns the folder that holds the pictures which the database of a
// finished job names: the mapper's --image_path. It is Images, unless the job made
// pictures of its own, such as a video's frames.
func (j Job) ImagePath() string { return imagedir.Path(j.Out, j.Images) }
