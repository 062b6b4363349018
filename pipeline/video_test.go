package pipeline

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func writeWalk(t *testing.T, path string, seed uint64) {
	t.Helper()
	testenv.Program(t, "ffmpeg")
	require(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require(t, synth.Walk(seed, 192, 128, synth.Leg{Frames: 10, Distance: 0.35}).WriteVideo(path))
}

func withoutFFmpeg(t *testing.T) { t.Setenv("PATH", t.TempDir()) }

// requireImagesMatch checks that OUT/images holds just what the database names.
// It returns the cameras of each folder.
func requireImagesMatch(t *testing.T, job Job) map[string][]int {
	t.Helper()
	var named, present []string
	cameras := map[string][]int{}
	for _, image := range must(dbtest.Open(t, databaseOf(job)).Images()) {
		named = append(named, image.Name)
		if folder := path.Dir(image.Name); !slices.Contains(cameras[folder], image.CameraID) {
			cameras[folder] = append(cameras[folder], image.CameraID)
		}
	}
	require(t, fs.WalkDir(os.DirFS(job.ImagePath()), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && name[0] != '.' {
			present = append(present, name)
		}
		return err
	}))
	slices.Sort(named)
	if slices.Sort(present); !slices.Equal(named, present) {
		t.Fatalf("the database names %v, and %s holds %v", named, job.ImagePath(), present)
	}
	return cameras
}

func skippedFor(summary *Summary, name, reason string) bool {
	return slices.ContainsFunc(summary.Images.Skipped, func(s Skipped) bool { return s.Name == name && strings.Contains(s.Reason, reason) })
}

func TestVideosBesidePhotos(t *testing.T) {
	job := newJob(t, smallScene(2), "detect.max_keypoints=300")
	// Another output folder must not find these frames and take them for photos.
	job.Out = filepath.Join(job.Images, "out")
	first, second := filepath.Join(job.Images, "a.mp4"), filepath.Join(job.Images, "more", "b.mov")
	writeWalk(t, first, 1)
	writeWalk(t, second, 2)
	copyFile(t, filepath.Join(job.Images, "0000.MOV"), first)
	require(t, os.WriteFile(filepath.Join(job.Images, "broken.mp4"), []byte("nothing"), 0o644))

	summary := mustRun(t, job)
	cameras := requireImagesMatch(t, job)
	if len(cameras) != 3 || len(cameras["a.mp4"]) != 1 || len(cameras["more/b.mov"]) != 1 || cameras["a.mp4"][0] == cameras["more/b.mov"][0] {
		t.Errorf("cameras: %v", cameras)
	}
	if !skippedFor(summary, "0000.MOV", "Live Photo") || !skippedFor(summary, "broken.mp4", "not a video") || summary.Videos[0].Frames != 10 {
		t.Errorf("%+v", summary)
	}
	t.Run("shards", func(t *testing.T) {
		split := job
		split.Out, split.Phase = t.TempDir(), PhasePairs
		if _, err := Run(context.Background(), split); err == nil || !strings.Contains(err.Error(), "--phase extract") {
			t.Errorf("pairs before extract: %v", err)
		}
		var shards sync.WaitGroup
		for i := range 3 {
			shard := split
			shard.Phase, shard.Shard = PhaseExtract, Shard{i, 3}
			shards.Go(func() {
				if _, err := Run(context.Background(), shard); err != nil {
					t.Error(err)
				}
			})
		}
		shards.Wait()
		withoutFFmpeg(t)
		for _, split.Phase = range []Phase{PhasePairs, PhaseMatch, PhaseMerge} {
			mustRun(t, split)
		}
		requireImagesMatch(t, split)
		dbtest.RequireSame(t, databaseOf(split), databaseOf(job))
	})
	t.Run("rerun", func(t *testing.T) {
		withoutFFmpeg(t)
		require(t, os.RemoveAll(job.ImagePath()))
		if again := mustRun(t, job); again.Images.Reused != summary.Images.Extracted || again.Pairs.Matched > 0 {
			t.Errorf("%+v", again)
		}
		requireImagesMatch(t, job)
	})
	t.Run("changed and removed", func(t *testing.T) {
		want := must(os.ReadFile(must(filepath.Glob(filepath.Join(job.ImagePath(), "more", "b.mov", "*")))[0]))
		require(t, os.Rename(second, first))
		mustRun(t, job)
		requireImagesMatch(t, job)
		if got := must(os.ReadFile(must(filepath.Glob(filepath.Join(job.ImagePath(), "a.mp4", "*")))[0])); !slices.Equal(got, want) {
			t.Error("a frame of the earlier video is left")
		}
		requireSameAsCleanRun(t, job)

		require(t, os.Remove(first))
		if last := mustRun(t, job); last.Images.Reused != 2 || job.ImagePath() != job.Images {
			t.Errorf("image path %s after %+v", job.ImagePath(), last)
		}
		if left := must(filepath.Glob(filepath.Join(job.Out, "*", "*", "*", "*.jpg"))); len(left) > 0 {
			t.Errorf("left %v", left)
		}
	})
}

func TestAVideoThatCannotBeReadStopsOnlyAJobWithoutPhotos(t *testing.T) {
	job := Job{Images: filepath.Join(t.TempDir(), "images"), Config: quickConfig(t), NoReport: true}
	require(t, smallScene(2).WriteImages(job.Images))
	video := filepath.Join(job.Images, "stray.mp4")
	writeWalk(t, video, 1)
	withoutFFmpeg(t)
	for out, reason := range map[string]string{t.TempDir(): "install it with", filepath.Dir(job.Images): "never written to"} {
		alone := Job{Images: video, Out: out, Config: job.Config}
		if _, err := Run(context.Background(), alone); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
		job.Out = out
		if summary := mustRun(t, job); summary.Images.Extracted != 2 || !skippedFor(summary, "stray.mp4", reason) || job.ImagePath() != job.Images {
			t.Errorf("%+v", summary)
		}
	}
	if files := must(os.ReadDir(job.Images)); len(files) != 3 {
		t.Errorf("the input now holds %v", files)
	}
}
