package fetch

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/nolocks"
)

// fetchBesideAnother has a source of its own, which answers once the other
// process is fetching too.
func fetchBesideAnother(t *testing.T, dir string) {
	nolocks.Apply()
	source := Source{Name: "test", Get: func(context.Context) (Content, error) {
		err := os.WriteFile(filepath.Join(dir, fmt.Sprint("started", os.Getpid())), nil, 0o666)
		for started := []string{}; err == nil && len(started) < 2; time.Sleep(time.Millisecond) {
			started, err = filepath.Glob(filepath.Join(dir, "started*"))
		}
		return Content{Data: bytes.Repeat(fmt.Append(nil, os.Getpid()), 1<<18)}, err
	}}
	if err := Obtain(t.Context(), filepath.Join(dir, "cache", "file"), []Source{source}, nil); err != nil {
		t.Fatal(err)
	}
}

func TestTwoProcessesWithoutLocksLeaveAWholeCache(t *testing.T) {
	const folderVariable = "TIEPOINT_TEST_FOLDER"
	if dir := os.Getenv(folderVariable); dir != "" {
		fetchBesideAnother(t, dir)
		return
	}
	for name := range nolocks.Errors {
		dir := t.TempDir()
		var both errgroup.Group
		for range 2 {
			child := exec.Command(os.Args[0], "-test.run="+t.Name(), "-test.timeout=1m")
			child.Env = append(os.Environ(), folderVariable+"="+dir, nolocks.Variable+"="+name, OfflineVariable+"=0")
			both.Go(func() error {
				if output, err := child.CombinedOutput(); err != nil {
					return fmt.Errorf("%w: %s", err, output)
				}
				return nil
			})
		}
		err := both.Wait()
		left, _ := filepath.Glob(filepath.Join(dir, "cache", "file*"))
		if err != nil || !Intact(filepath.Join(dir, "cache", "file")) || len(left) != 2 {
			t.Errorf("%s: %v; the cache holds %v", name, err, left)
		}
	}
}
