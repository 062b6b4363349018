package pipeline

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/dbtest"
)

func expectWork(t *testing.T, step string, job Job, extracted, matched int) *Summary {
	t.Helper()
	s := mustRun(t, job)
	if s.Images.Extracted != extracted || s.Pairs.Matched != matched {
		t.Fatalf("%s: extracted %d and matched %d, want %d and %d", step, s.Images.Extracted, s.Pairs.Matched, extracted, matched)
	}
	return s
}

func TestRerunDoesOnlyWhatIsMissing(t *testing.T) {
	scene := smallScene(5)
	job := newJob(t, scene)
	photo := func(i int) string { return filepath.Join(job.Images, scene.Cameras[i].Name) }
	held := filepath.Join(t.TempDir(), "held.jpg")
	require(t, os.Rename(photo(2), held))

	first := expectWork(t, "first", job, 4, 6)
	if s := expectWork(t, "unchanged", job, 0, 0); s.Images.Reused != 4 || s.Pairs.Reused != 6 || s.Pairs.Verified != first.Pairs.Verified {
		t.Errorf("unchanged: %+v", s)
	}
	copyFile(t, photo(2), held)
	expectWork(t, "added", job, 1, 4)
	requireSameAsCleanRun(t, job)

	// The same name and date, with other content.
	before := must(os.Stat(photo(0)))
	other := t.TempDir()
	require(t, synth.Orbit(2, 1, 320, 240).WriteImages(other))
	copyFile(t, photo(0), filepath.Join(other, scene.Cameras[0].Name))
	require(t, os.Chtimes(photo(0), before.ModTime(), before.ModTime()))
	require(t, os.Remove(photo(4)))
	expectWork(t, "changed and removed", job, 1, 3)
	requireSameAsCleanRun(t, job)

	require(t, job.Config.Set("geometry.max_error=2"))
	expectWork(t, "geometry", job, 0, 0)
	requireSameAsCleanRun(t, job)
	require(t, job.Config.Set("match.ratio=0.7"))
	expectWork(t, "matcher", job, 0, 6)
	require(t, job.Config.Set("detect.max_keypoints=500"))
	expectWork(t, "detector", job, 4, 6)

	job.Config = must(configs.Load(filepath.Join(job.Out, ConfigFile)))
	expectWork(t, "written configuration", job, 0, 0)
}

func TestDamagedResultsAreRedone(t *testing.T) {
	job := newJob(t, smallScene(3))
	mustRun(t, job)
	require(t, filepath.WalkDir(filepath.Join(job.Out, store.Folder), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return os.Truncate(path, must(entry.Info()).Size()/2)
	}))
	if s := mustRun(t, job); s.Images.Extracted != 3 {
		t.Errorf("extracted %d", s.Images.Extracted)
	}
	requireSameAsCleanRun(t, job)
}

func TestThreadsAndMemoryChangeNothing(t *testing.T) {
	job := newJob(t, smallScene(4))
	job.Threads = 1
	mustRun(t, job)
	for _, memory := range []int{0, 1} {
		other, progress := job, &recorder{}
		other.Out, other.Threads, other.Progress = t.TempDir(), 3, progress
		other.Config.Runtime.Memory = memory
		mustRun(t, other)
		dbtest.RequireSame(t, databaseOf(other), databaseOf(job))
		if told := strings.Contains(strings.Join(progress.notes, " "), "fewer workers"); told != (memory == 1) {
			t.Errorf("with memory %d: notes %q", memory, progress.notes)
		}
	}
}

func TestCancellingKeepsFinishedWork(t *testing.T) {
	job := newJob(t, smallScene(4))
	ctx, cancel := context.WithCancel(context.Background())
	job.Threads, job.Progress = 1, &recorder{onStep: cancel}
	if _, err := Run(ctx, job); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if _, err := os.Stat(databaseOf(job)); err == nil {
		t.Error("a database was left")
	}
	expectWork(t, "resumed", job, 3, 6)
}

func TestSecondRunOnOneFolderIsRefused(t *testing.T) {
	job := newJob(t, smallScene(2))
	second := job
	var errs []error
	job.Progress = &recorder{onStep: func() {
		_, err := Run(context.Background(), second)
		errs = append(errs, err)
	}}
	mustRun(t, job)
	for _, err := range errs {
		if !errors.Is(err, store.ErrBusy) {
			t.Fatalf("got %v", err)
		}
	}
	if len(errs) == 0 {
		t.Error("no second run was tried")
	}
}

func TestWhatTheUserPutInTheFolderIsKept(t *testing.T) {
	job := newJob(t, smallScene(2))
	const notes = "# my notes\nseed: 0\n"
	require(t, os.WriteFile(databaseOf(job), []byte("precious"), 0o644))
	require(t, os.WriteFile(filepath.Join(job.Out, ConfigFile), []byte(notes), 0o644))
	_, err := Run(context.Background(), job)
	if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), "--overwrite") || string(must(os.ReadFile(databaseOf(job)))) != "precious" {
		t.Fatalf("got %v", err)
	}
	job.Overwrite = true
	mustRun(t, job)
	mustRun(t, job)
	backups := must(filepath.Glob(filepath.Join(job.Out, "*.bak")))
	if len(backups) != 1 || string(must(os.ReadFile(backups[0]))) != notes {
		t.Errorf("backups: %v", backups)
	}
}
