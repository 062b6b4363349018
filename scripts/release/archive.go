package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/system/atomicfile"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

// With one date and no owners, equal files make equal archives.
var memberTime = time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)

// writeArchive packs the files under the folder top, in the platform's usual
// format, and writes the archive's checksum beside it.
func writeArchive(folder, top string, files map[string]string, forWindows bool) (string, error) {
	name, pack := top+".tar.gz", packTar
	if forWindows {
		name, pack = top+".zip", packZip
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return "", err
	}
	path := filepath.Join(folder, name)
	if err := atomicfile.Write(path, func(w io.Writer) error { return pack(w, top, files) }); err != nil {
		return "", err
	}
	sum, err := fetch.FileChecksum(path)
	if err != nil {
		return "", err
	}
	return path, atomicfile.WriteBytes(path+".sha256", fmt.Appendf(nil, "%s  %s\n", sum, name))
}

func packTar(w io.Writer, top string, files map[string]string) error {
	zipped := gzip.NewWriter(w)
	archive := tar.NewWriter(zipped)
	err := copyMembers(files, func(name string, size int) (io.Writer, error) {
		header := tar.Header{Name: top + "/" + name, Size: int64(size), Mode: 0o644, ModTime: memberTime}
		if name == "tiepoint" {
			header.Mode = 0o755
		}
		return archive, archive.WriteHeader(&header)
	})
	return errors.Join(err, archive.Close(), zipped.Close())
}

func packZip(w io.Writer, top string, files map[string]string) error {
	archive := zip.NewWriter(w)
	err := copyMembers(files, func(name string, _ int) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: top + "/" + name, Method: zip.Deflate, Modified: memberTime})
	})
	return errors.Join(err, archive.Close())
}

func copyMembers(files map[string]string, create func(name string, size int) (io.Writer, error)) error {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		data, err := os.ReadFile(files[name])
		if err != nil {
			return err
		}
		member, err := create(name, len(data))
		if err != nil {
			return err
		}
		if _, err := member.Write(data); err != nil {
			return err
		}
	}
	return nil
}
