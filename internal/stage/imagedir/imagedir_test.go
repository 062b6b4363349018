package imagedir

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"testing"
)

func require(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	require(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func requireContent(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	require(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || name == listFile {
			return err
		}
		text, err := os.ReadFile(filepath.Join(dir, name))
		got[name] = string(text)
		return err
	}))
	if !maps.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestSyncReplacesOnlyItsOwnFiles(t *testing.T) {
	images, out := t.TempDir(), t.TempDir()
	dir := filepath.Join(out, Folder)
	a, b := write(t, filepath.Join(images, "a"), "one"), write(t, filepath.Join(images, "b"), "other")
	require(t, Sync(out, images, map[string]string{"a.jpg": a, "v/\"1\".jpg": b}))
	if Path(out, images) != dir {
		t.Error("the image path is still the input")
	}
	write(t, filepath.Join(dir, "notes.txt"), "mine")
	require(t, Sync(out, images, map[string]string{"a.jpg": b}))
	requireContent(t, dir, map[string]string{"a.jpg": "other", "notes.txt": "mine"})
	requireContent(t, images, map[string]string{"a": "one", "b": "other"})

	// A run on the folder itself must not lose its input.
	require(t, Sync(out, dir, nil))
	requireContent(t, dir, map[string]string{"a.jpg": "other", "notes.txt": "mine"})

	require(t, Sync(out, images, nil))
	requireContent(t, dir, map[string]string{"notes.txt": "mine"})
	if Path(out, images) != images {
		t.Error("the image path is not the input again")
	}
	if Sync(out, images, map[string]string{"notes.txt": a}) == nil {
		t.Error("took over the user's folder")
	}
}

func TestCopyKeepsTheTime(t *testing.T) {
	dir := t.TempDir()
	source := write(t, filepath.Join(dir, "a"), "one")
	stat, err := os.Stat(source)
	require(t, err)
	require(t, copyFile(filepath.Join(dir, "b"), source, stat))
	requireContent(t, dir, map[string]string{"a": "one", "b": "one"})
	if copied, err := os.Stat(filepath.Join(dir, "b")); err != nil || !copied.ModTime().Equal(stat.ModTime()) {
		t.Errorf("the copy is %v, %v", copied, err)
	}
}
