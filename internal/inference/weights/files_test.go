package weights

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

// served returns AffNet with an empty cache, and with addresses on loopback
// that give the named files of the test data. "login" is a web page.
func served(t *testing.T, files ...string) Network {
	t.Setenv(Variable, "")
	t.Setenv(fetch.OfflineVariable, "")
	t.Setenv(fetch.CacheVariable, t.TempDir())
	routes := http.NewServeMux()
	routes.Handle("/", http.FileServer(http.Dir(testenv.Shared(t, "data", "weights"))))
	routes.HandleFunc("/login", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("<html>")) })
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	n, _ := Named("affnet")
	n.Addresses = nil
	for _, file := range files {
		n.Addresses = append(n.Addresses, server.URL+"/"+file)
	}
	return n
}

func checkError(t *testing.T, err error, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q: %v", want, err)
		}
	}
}

func TestDownloadsOnceFromTheFirstGoodAddress(t *testing.T) {
	for _, pinned := range []bool{true, false} {
		n := served(t, "absent", "login", "OriNet.pth", "AffNet.pth")
		want := n.SHA256
		if !pinned {
			n.SHA256 = ""
		}
		downloads := 0
		for range 2 {
			if _, err := n.Graph(t.Context(), func(string) { downloads++ }); err != nil {
				t.Fatal(err)
			}
		}
		if got, _ := fetch.FileChecksum(n.Find()); got != want || downloads != 4 {
			t.Errorf("pinned %v: %d downloads gave %s", pinned, downloads, got)
		}
	}
}

func TestMissingWeightsSayWhatWasTried(t *testing.T) {
	n, folder := served(t, "absent", "OriNet.pth"), t.TempDir()
	t.Setenv(Variable, folder)
	_, err := n.Graph(t.Context(), nil)
	checkError(t, err, filepath.Join(folder, "AffNet.pth"), "404", "SHA-256", "tiepoint models import AffNet.pth", Variable)
}

func TestTheUsersFoldersComeBeforeTheCache(t *testing.T) {
	n, folder := served(t, "AffNet.pth"), t.TempDir()
	if _, err := n.Obtain(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(folder, n.File)
	if err := os.WriteFile(path, []byte("text"), 0o666); err != nil {
		t.Fatal(err)
	}
	t.Setenv(Variable, t.TempDir()+string(filepath.ListSeparator)+folder)
	_, err := n.Graph(t.Context(), nil)
	checkError(t, err, path+": not a usable PyTorch checkpoint")
}

func TestConvertChecksNamesAndShapes(t *testing.T) {
	data, err := os.ReadFile(testenv.Shared(t, "data", "weights", "AffNet.pth"))
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"orinet": "features.19.weight has the shape [3 64 8 8], not [2 64 8 8]",
		"desdis": "layer1.1.weight is missing",
	} {
		n, _ := Named(name)
		_, err := n.Convert(data)
		checkError(t, err, want)
	}
	affnet, _ := Named("affnet")
	_, err = affnet.Convert(bytes.Replace(data, []byte("features.7.running_var"), []byte("features.7.running_std"), 1))
	checkError(t, err, "features.7.running_var is missing")

	shorter := Network{Name: "a body", build: func(b *builder) { b.features(16, 16, 32, 32, 64, 64) }}
	_, err = shorter.Convert(data)
	checkError(t, err, `"features.19.bias" has no place`)
}
