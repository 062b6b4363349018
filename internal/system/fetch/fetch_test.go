package fetch

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func newPath(t *testing.T) string {
	t.Setenv(OfflineVariable, "")
	return filepath.Join(t.TempDir(), "folder", "file")
}

func giving(name, text, sum string) Source {
	return Source{Name: name, SHA256: sum, Get: func(context.Context) (Content, error) { return Content{Data: []byte(text)}, nil }}
}

func checkError(t *testing.T, err error, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q: %v", want, err)
		}
	}
}

func checkHolds(t *testing.T, err error, path, want string) {
	t.Helper()
	if got, _ := os.ReadFile(path); err != nil || string(got) != want || !Intact(path) {
		t.Errorf("the cache holds %q, not %q; error %v", got, want, err)
	}
}

func TestAWrongChecksumIsNeverStored(t *testing.T) {
	path, sum := newPath(t), Checksum([]byte("right"))
	sources := []Source{giving("first", "wrong", sum), giving("second", "right", sum)}
	checkError(t, Obtain(t.Context(), path, sources[:1], nil), "not there", "first: its SHA-256")
	if _, err := os.Stat(path); err == nil {
		t.Error("the refused file is in the cache")
	}
	checkHolds(t, Obtain(t.Context(), path, sources, nil), path, "right")
}

func TestADamagedFileIsReplacedOnlyByItsEqual(t *testing.T) {
	path := newPath(t)
	checkHolds(t, Obtain(t.Context(), path, []Source{giving("site", "first", "")}, nil), path, "first")
	if err := os.Truncate(path, 2); err != nil {
		t.Fatal(err)
	}
	checkError(t, Obtain(t.Context(), path, []Source{giving("site", "other", "")}, nil), "damaged", "delete "+path+".sha256")
	checkHolds(t, Obtain(t.Context(), path, []Source{giving("site", "first", "")}, nil), path, "first")
}

func TestManyCallersFetchOnce(t *testing.T) {
	path := newPath(t)
	var calls atomic.Int32
	slow := Source{Get: func(context.Context) (Content, error) {
		calls.Add(1)
		time.Sleep(50 * time.Millisecond)
		return Content{Data: []byte("text")}, nil
	}}
	var group sync.WaitGroup
	for range 6 {
		group.Go(func() { checkHolds(t, Obtain(t.Context(), path, []Source{slow}, nil), path, "text") })
	}
	if group.Wait(); calls.Load() != 1 {
		t.Errorf("fetched %d times", calls.Load())
	}
}

func TestWaitingForTheLockCanBeCancelled(t *testing.T) {
	path := newPath(t)
	unlock, err := lock(t.Context(), path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer unlock()
	ctx, cancel := context.WithCancel(t.Context())
	if err := Obtain(ctx, path, nil, func(string) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestOfflineUsesOnlyTheCache(t *testing.T) {
	path := newPath(t)
	t.Setenv(OfflineVariable, "1")
	sources := []Source{giving("site", "fetched", "")}
	checkError(t, Obtain(t.Context(), path, sources, nil), OfflineVariable)
	checkHolds(t, Store(t.Context(), path, []byte("stored")), path, "stored")
	checkHolds(t, Obtain(t.Context(), path, sources, nil), path, "stored")
}

func TestAnUnusableCacheNamesTheRemedy(t *testing.T) {
	path := newPath(t)
	checkHolds(t, Store(t.Context(), path, nil), path, "")
	checkError(t, Obtain(t.Context(), filepath.Join(path, "below"), nil, nil), CacheVariable)
}

func TestDownload(t *testing.T) {
	defer func(was time.Duration) { patience = was }(patience)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/file", http.StatusFound)
		case "/file":
			_, _ = w.Write([]byte("text"))
		case "/short":
			w.Header().Set("Content-Length", "100")
		case "/claims":
			w.Header().Set("Content-Length", "99999999999")
		case "/large":
			_, _ = w.Write(make([]byte, 2<<20))
		case "/stalls":
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		default:
			http.NotFound(w, r)
		}
	}))
	defer server.Close()
	if data, err := Download(t.Context(), server.URL+"/moved", 4); err != nil || string(data) != "text" {
		t.Errorf("got %q, %v", data, err)
	}
	for path, want := range map[string]string{"/absent": "404", "/short": "EOF", "/claims": "1 MiB", "/large": "1 MiB"} {
		_, err := Download(t.Context(), server.URL+path, 1<<20)
		checkError(t, err, want)
	}
	patience = 50 * time.Millisecond
	_, err := Download(t.Context(), server.URL+"/stalls", 1<<20)
	checkError(t, err, "silent")
}

func TestReadFileRefusesBeforeReading(t *testing.T) {
	path := newPath(t)
	if err := Store(t.Context(), path, make([]byte, 1<<20+1)); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{path: "over the limit of 1 MiB", filepath.Dir(path): "not a file", path + "x": ""} {
		_, err := ReadFile(path, 1<<20)
		checkError(t, err, path+": ", want)
	}
}
