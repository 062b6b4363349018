package weights

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights/internal/checkpoint"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

// Variable lists folders that hold checkpoints under their published names.
const Variable = "TIEPOINT_MODELS"

// The number is the version of the folder's layout.
const cacheFolder = "weights-1"

// Find returns the path of the checkpoint in the folders of TIEPOINT_MODELS,
// else in the cache, else "".
func (n Network) Find() string {
	for _, path := range n.userPaths() {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	if path, err := fetch.CachePath(cacheFolder, n.File); err == nil && fetch.Intact(path) {
		return path
	}
	return ""
}

func (n Network) userPaths() (paths []string) {
	for _, folder := range filepath.SplitList(os.Getenv(Variable)) {
		if folder != "" {
			paths = append(paths, filepath.Join(folder, n.File))
		}
	}
	return paths
}

// Obtain is like Find, but downloads the checkpoint where there is none.
func (n Network) Obtain(ctx context.Context, log func(string)) (string, error) {
	if path := n.Find(); path != "" {
		return path, nil
	}
	path, err := fetch.CachePath(cacheFolder, n.File)
	if err != nil {
		return "", err
	}
	if err := fetch.Obtain(ctx, path, n.sources(), log); err != nil {
		var tried strings.Builder
		for _, path := range n.userPaths() {
			fmt.Fprintf(&tried, "  %s: not there\n", path)
		}
		return "", fmt.Errorf("cannot get the weights of %s. Tried:\n%s%w\nDownload %s elsewhere, "+
			"then run 'tiepoint models import %s' or name its folder in %s. The default preset needs no weights",
			n.Name, &tried, err, n.Addresses[0], n.File, Variable)
	}
	return path, nil
}

func (n Network) sources() (sources []fetch.Source) {
	for _, address := range n.Addresses {
		get := func(ctx context.Context) (fetch.Content, error) {
			data, err := fetch.Download(ctx, address, checkpoint.MaxSize)
			if err == nil && n.SHA256 == "" {
				// Without a checksum, only this keeps a login page out of the cache.
				err = n.check(data)
			}
			return fetch.Content{Data: data}, err
		}
		sources = append(sources, fetch.Source{Name: address, SHA256: n.SHA256, Get: get})
	}
	return sources
}

// Graph returns a patch network as the content of an ONNX file.
func (n Network) Graph(ctx context.Context, log func(string)) (graph []byte, err error) {
	err = n.load(ctx, log, func(data []byte) (err error) {
		graph, err = n.Convert(data)
		return err
	})
	return graph, err
}

// load obtains the checkpoint and hands its content to convert.
func (n Network) load(ctx context.Context, log func(string), convert func(data []byte) error) error {
	path, err := n.Obtain(ctx, log)
	if err != nil {
		return err
	}
	data, err := fetch.ReadFile(path, checkpoint.MaxSize)
	if err != nil {
		return err
	}
	if err := convert(data); err != nil {
		return fmt.Errorf("%s: %w; replace or remove the file", path, err)
	}
	return nil
}

// check reports why a checkpoint is not one of this network.
func (n Network) check(data []byte) error {
	if n.OnPatches() {
		_, err := n.Convert(data)
		return err
	}
	return n.read(data, n.visit)
}

// Import recognises a checkpoint by its tensors and copies it into the cache.
// It returns the network and the path of the copy.
func Import(ctx context.Context, path string) (Network, string, error) {
	data, err := fetch.ReadFile(path, checkpoint.MaxSize)
	if err != nil {
		return Network{}, "", err
	}
	if _, err := checkpoint.Parse(data); err != nil {
		return Network{}, "", fmt.Errorf("%s: %w", path, err)
	}
	var mismatches []error
	for _, n := range Published {
		if err := n.check(data); err != nil {
			mismatches = append(mismatches, fmt.Errorf("  %w", err))
			continue
		}
		cached, err := fetch.CachePath(cacheFolder, n.File)
		if err == nil {
			err = fetch.Store(ctx, cached, data)
		}
		return n, cached, err
	}
	return Network{}, "", fmt.Errorf("%s fits no known network:\n%w\nExport another descriptor to ONNX and set describe.method to onnx",
		path, errors.Join(mismatches...))
}
