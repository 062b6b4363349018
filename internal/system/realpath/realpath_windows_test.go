package realpath

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// enterNewFolder stands in for t.TempDir, whose removal fails a test under Wine 8.
func enterNewFolder(t *testing.T) {
	dir, err := os.MkdirTemp("", "realpath")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	t.Chdir(dir)
}

func TestWindowsPathsComeBackPlain(t *testing.T) {
	enterNewFolder(t)
	if err := os.Mkdir("My Photos", 0o777); err != nil {
		t.Fatal(err)
	}
	got, err := Resolve("My Photos/")
	if err != nil || !filepath.IsAbs(got) || strings.HasPrefix(got, `\\?`) || filepath.Base(got) != "My Photos" {
		t.Errorf("got %q and %v", got, err)
	}
	if _, err := Resolve("absent"); !os.IsNotExist(err) {
		t.Errorf("an absent file gives %v", err)
	}
}

func TestWindowsJunctionsAreFollowed(t *testing.T) {
	enterNewFolder(t)
	if err := os.MkdirAll(`real\inner`, 0o777); err != nil {
		t.Fatal(err)
	}
	_ = exec.Command("cmd", "/c", "mklink", "/J", "junction", "real").Run()
	if _, err := os.Stat(`junction\inner`); err != nil {
		t.Skip("this system cannot make junctions, as Wine 8 cannot")
	}
	for _, rest := range []string{"", `\inner`} {
		want, _ := Resolve("real" + rest)
		if got, err := Resolve("junction" + rest); err != nil || got != want {
			t.Errorf("got %q and %v, want %q", got, err, want)
		}
	}
}
