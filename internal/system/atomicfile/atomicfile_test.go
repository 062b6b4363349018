package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "summary.json")
	if err := WriteBytes(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	cause := errors.New("broken")
	err := Write(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<16))
		return cause
	})
	content, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, cause) || string(content) != "old" || len(entries) != 1 {
		t.Errorf("error %v, content %.10q, %d files", err, content, len(entries))
	}
}

func TestSweepSparesOtherFiles(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a.json.ABCDEFGH.partial", "notes.partial"} {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	Sweep(dir)
	if entries, _ := os.ReadDir(dir); len(entries) != 1 || entries[0].Name() != "notes.partial" {
		t.Errorf("left %v", entries)
	}
}
