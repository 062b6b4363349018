//go:build unix

package onnxruntime

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

var fakeBuild = build{
	library: "libonnxruntime.so.1", release: "release.tgz",
	wheelTag: "tag", wheelSHA256: fetch.Checksum([]byte("from pip")),
	npmPath: "linux/x64/libonnxruntime.so.1", npmSHA256: fetch.Checksum([]byte("from npm")),
}

func files(namesAndTexts ...string) fstest.MapFS {
	tree := fstest.MapFS{}
	for i := 0; i < len(namesAndTexts); i += 2 {
		tree[namesAndTexts[i]] = &fstest.MapFile{Data: []byte(namesAndTexts[i+1])}
	}
	return tree
}

func wheel(library string) []byte {
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	_ = archive.AddFS(files("onnxruntime/capi/libonnxruntime.so.1", library, "onnxruntime/LICENSE", "MIT"))
	archive.Close()
	return buffer.Bytes()
}

func tarball(tree fstest.MapFS) []byte {
	var buffer bytes.Buffer
	zipped := gzip.NewWriter(&buffer)
	archive := tar.NewWriter(zipped)
	_ = archive.AddFS(tree)
	archive.Close()
	zipped.Close()
	return buffer.Bytes()
}

// world is a machine whose only programs are fake clients, and whose release
// page is a server on loopback.
type world struct {
	*testing.T
	bin     string
	release []byte
	sources []fetch.Source
}

func newWorld(t *testing.T) *world {
	w := &world{T: t, bin: t.TempDir()}
	t.Setenv("PATH", w.bin)
	t.Setenv(Variable, "")
	t.Setenv(fetch.OfflineVariable, "")
	t.Setenv(fetch.CacheVariable, t.TempDir())
	server := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		if w.release == nil || request.URL.Path != "/release.tgz" {
			http.NotFound(response, request)
			return
		}
		_, _ = response.Write(w.release)
	}))
	t.Cleanup(server.Close)
	w.sources = fakeBuild.sources(server.URL + "/")
	return w
}

func (w *world) install(name, script string) {
	if err := os.WriteFile(filepath.Join(w.bin, name), []byte("#!/bin/sh\n"+script), 0o755); err != nil {
		w.Fatal(err)
	}
}

// installClient installs a client that delivers an archive when asked for a package.
func (w *world) installClient(name, wanted string, archive []byte) {
	var escaped strings.Builder
	for _, b := range archive {
		fmt.Fprintf(&escaped, `\%03o`, b)
	}
	w.install(name, fmt.Sprintf(`case "$*" in %s) printf '%s' > onnxruntime-package;; esac`, wanted, &escaped))
}

func (w *world) checkObtains(want string) string {
	w.Helper()
	path, err := obtain(w.Context(), w.sources, nil)
	if got, _ := os.ReadFile(path); err != nil || string(got) != want {
		w.Fatalf("the library is %q, not %q; error %v", got, want, err)
	}
	return path
}

func (w *world) checkFails(wants ...string) {
	w.Helper()
	_, err := obtain(w.Context(), w.sources, nil)
	for _, want := range wants {
		if err == nil || !strings.Contains(err.Error(), want) {
			w.Errorf("the error lacks %q: %v", want, err)
		}
	}
}

func TestPipComesFirstAndIsAskedOnce(t *testing.T) {
	w := newWorld(t)
	w.installClient("python3", `"-m pip download "*" onnxruntime==`+Version+`"`, wheel("from pip"))
	w.installClient("npm", "*", tarball(files("package/"+fakeBuild.npmPath, "from npm")))
	path := w.checkObtains("from pip")
	if licence, _ := os.ReadFile(filepath.Join(filepath.Dir(path), "LICENSE")); string(licence) != "MIT" {
		t.Errorf("the licence beside it is %q", licence)
	}
	w.install("python3", "exit 1")
	w.checkObtains("from pip")
}

func TestNpmServesWhenPipGivesAnotherFile(t *testing.T) {
	w := newWorld(t)
	w.installClient("pip3", "*", wheel("tampered"))
	w.installClient("npm", `"pack "*" onnxruntime-node@`+Version+`"`,
		tarball(files("package/"+fakeBuild.npmPath, "from npm", "package/linux/arm64/libonnxruntime.so.1", "other")))
	w.checkObtains("from npm")
}

func TestTheReleaseServesWithoutClients(t *testing.T) {
	w := newWorld(t)
	whole := tarball(files("top/lib/libonnxruntime.so.1", "released"))
	w.release = whole[:len(whole)-4]
	w.checkFails("damaged")
	w.release = tarball(files("top/README", ""))
	w.checkFails("lacks lib/libonnxruntime.so.1")
	w.release = whole
	w.checkObtains("released")
}

func TestFailureSaysWhatWasTried(t *testing.T) {
	w := newWorld(t)
	w.install("pip", "echo retrying; echo ERROR: no route >&2; echo a notice; exit 1")
	w.checkFails("pip: exit status 1: ERROR: no route\n", "npm: not installed", "release.tgz: the server answered \"404",
		Variable, "--preset classic")
	w.sources = nil
	w.checkFails("not published for "+platform, Variable)
}

func TestTheVariableNamesAFileOrAFolder(t *testing.T) {
	w, top := newWorld(t), t.TempDir()
	err := os.CopyFS(top, files("lib/libonnxruntime.so.1.31.1", "the user's", "lib/libonnxruntime_providers_shared.so", ""))
	if err != nil {
		t.Fatal(err)
	}
	for _, given := range []string{"", "lib", "lib/libonnxruntime.so.1.31.1"} {
		t.Setenv(Variable, filepath.Join(top, given))
		w.checkObtains("the user's")
	}
	w.installClient("pip3", "*", wheel("from pip"))
	t.Setenv(Variable, filepath.Join(top, "absent"))
	w.checkFails(Variable + "=" + top)
}
