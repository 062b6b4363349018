package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"time"
)

// patience is how long a server may stay silent. A slow download may take any time.
var patience = 30 * time.Second

// Download returns what lies at an address, if that is at most limit bytes.
func Download(ctx context.Context, address string, limit int64) ([]byte, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silent := fmt.Errorf("the server was silent for %v", patience)
	watchdog := time.AfterFunc(patience, func() { cancel(silent) })
	defer watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, failure.Err // callers name the address
	} else if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server answered %q", response.Status)
	}
	if response.ContentLength > limit {
		return nil, tooLarge(limit)
	}
	return ReadAll(watched{response.Body, watchdog}, limit)
}

type watched struct {
	io.Reader
	watchdog *time.Timer
}

func (w watched) Read(p []byte) (int, error) {
	w.watchdog.Reset(patience)
	return w.Reader.Read(p)
}

// ReadAll reads r to its end, if that comes within limit bytes.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(data)) > limit {
		return nil, tooLarge(limit)
	}
	return data, err
}

// ReadFile reads a regular file of at most limit bytes. Errors name the file.
func ReadFile(path string, limit int64) ([]byte, error) {
	info, err := os.Stat(path)
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		err = failure.Err
	}
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		err = errors.New("it is not a file")
	case info.Size() > limit:
		err = tooLarge(limit)
	default:
		return os.ReadFile(path)
	}
	return nil, fmt.Errorf("%s: %w", path, err)
}

func tooLarge(limit int64) error { return fmt.Errorf("it is over the limit of %d MiB", limit>>20) }
