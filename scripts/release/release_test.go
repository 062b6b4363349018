//go:build unix

package main

import (
	"archive/zip"
	"bytes"
	"debug/buildinfo"
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/app/synth"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/modeltest"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheArchiveRunsOnItsOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the program")
	}
	modeltest.Runtime(t)
	// Without -trimpath, the build reuses what the other tests have compiled.
	r := release{checkout: testenv.Root(t), version: "v1.2.3", platform: thisPlatform}
	archive, err := r.make(t.Context(), t.TempDir())
	check(t, err)
	work, home := t.TempDir(), t.TempDir()
	check(t, exec.Command(testenv.Program(t, "tar"), "-xzf", archive, "-C", work).Run())
	top := filepath.Join(work, strings.TrimSuffix(filepath.Base(archive), ".tar.gz"))

	// Users link the program into a folder of their PATH.
	link := filepath.Join(work, "link")
	check(t, os.Symlink(filepath.Join(top, "tiepoint"), link))
	tiepoint := func(args ...string) string {
		command := exec.Command(link, args...)
		command.Dir, command.Env = work, []string{"HOME=" + home, "TIEPOINT_OFFLINE=1"}
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("tiepoint %v: %v\n%s", args, err, output)
		}
		return string(output)
	}
	if got := tiepoint("--version"); !strings.Contains(got, "v1.2.3") {
		t.Errorf("the version is %q", got)
	}
	check(t, synth.Orbit(1, 3, 320, 240).WriteImages(filepath.Join(work, "photos")))
	tiepoint("run", "photos", "-o", "out")
	data, err := os.ReadFile(filepath.Join(work, "out", "summary.json"))
	check(t, err)
	var summary struct{ Pairs struct{ Verified int } }
	if check(t, json.Unmarshal(data, &summary)); summary.Pairs.Verified != 3 {
		t.Errorf("not all three pairs are verified: %s", data)
	}
	// ONNX Runtime's telemetry would leave a device identifier here.
	if left, _ := os.ReadDir(home); len(left) > 0 {
		t.Errorf("the run wrote %v into the home folder", left)
	}
	checkLicences(t, top)
}

func TestTheArchivesManualLinksOnlyToItself(t *testing.T) {
	r := release{checkout: testenv.Root(t), files: map[string]string{}}
	check(t, r.addManual(t.TempDir()))
	links := 0
	for name, file := range r.files {
		text, err := os.ReadFile(file)
		if check(t, err); path.Ext(name) != ".md" {
			continue
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllSubmatch(text, -1) {
			if links++; r.files[path.Join(path.Dir(name), string(link[1]))] == "" {
				t.Errorf("%s links to %s", name, link[1])
			}
		}
	}
	if links < 50 {
		t.Errorf("only %d links are left", links)
	}
	got := r.unlinkAbsent("docs/a/b.md", "See [the\nexample](../../x/y.go#L1) and [this](../README.md#guide).")
	if want := "See the\nexample (`x/y.go` in the source) and [this](../README.md#guide)."; got != want {
		t.Errorf("got %q", got)
	}
}

func checkLicences(t *testing.T, top string) {
	info, err := buildinfo.ReadFile(filepath.Join(top, "tiepoint"))
	check(t, err)
	patterns := []string{"LICENSE", "docs/reference/models.md", "licenses/go/LICENSE", "licenses/onnxruntime/LICENSE",
		"licenses/onnxruntime/ThirdPartyNotices.txt", "licenses/github.com/gen2brain/heic/lib/LICENSE.libheif"}
	for _, module := range info.Deps {
		patterns = append(patterns, "licenses/"+module.Path+"/*LICEN*")
	}
	for _, pattern := range patterns {
		if found, _ := fs.Glob(os.DirFS(top), pattern); len(found) == 0 {
			t.Errorf("the archive lacks %s", pattern)
		}
	}
}

func TestTheZipForWindowsHoldsItsFiles(t *testing.T) {
	var packed bytes.Buffer
	check(t, packZip(&packed, "top", map[string]string{"a/b.go": "main.go"}))
	archive, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	check(t, err)
	if text, err := fs.ReadFile(archive, "top/a/b.go"); err != nil || !bytes.HasPrefix(text, []byte("// Command release")) {
		t.Errorf("the member starts with %.20q; error %v", text, err)
	}
}

func TestWhatCannotBeShippedIsRefused(t *testing.T) {
	r := release{version: "1.0 -X other=1", files: map[string]string{}}
	if r.settleVersion(t.Context()) == nil {
		t.Error("a version with spaces passes")
	}
	if r.addModuleLicences("example.com/bare", t.TempDir()) == nil {
		t.Error("a module without a licence passes")
	}
}
