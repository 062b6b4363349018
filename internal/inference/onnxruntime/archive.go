package onnxruntime

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

const maxSize = 256 << 20

func extractFile(name, library string) (fetch.Content, error) {
	file, err := os.Open(name)
	if err != nil {
		return fetch.Content{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return fetch.Content{}, err
	}
	return extract(file, info.Size(), library)
}

// extract takes the licences, and the member whose path ends in library, from
// a zip or gzipped tar archive. No member's path reaches the file system.
func extract(archive io.ReaderAt, size int64, library string) (fetch.Content, error) {
	content := fetch.Content{Licences: map[string][]byte{}}
	take := func(name string, member io.Reader) (err error) {
		name = path.Clean(name)
		if _, inner, _ := strings.Cut(name, "/"); slices.Contains(LicenceFiles, inner) {
			content.Licences[inner], err = fetch.ReadAll(member, maxSize)
		} else if strings.HasSuffix(name, "/"+library) {
			content.Data, err = fetch.ReadAll(member, maxSize)
		}
		return err
	}
	unzipped, err := gzip.NewReader(io.NewSectionReader(archive, 0, size))
	if err == nil {
		err = walkTar(unzipped, take)
	} else {
		err = walkZip(archive, size, take)
	}
	switch {
	case err != nil:
		return fetch.Content{}, fmt.Errorf("its archive is damaged: %w", err)
	case len(content.Data) == 0:
		return fetch.Content{}, fmt.Errorf("its archive lacks %s", library)
	}
	return content, nil
}

func walkTar(r io.Reader, visit func(string, io.Reader) error) error {
	for archive := tar.NewReader(r); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// The gzip checksum comes after the tar's end.
			_, err = io.Copy(io.Discard, r)
			return err
		}
		if err == nil && header.Typeflag == tar.TypeReg {
			err = visit(header.Name, archive)
		}
		if err != nil {
			return err
		}
	}
}

func walkZip(r io.ReaderAt, size int64, visit func(string, io.Reader) error) error {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return err
	}
	for _, file := range archive.File {
		member, err := file.Open()
		if err != nil {
			return err
		}
		if err := errors.Join(visit(file.Name, member), member.Close()); err != nil {
			return err
		}
	}
	return nil
}
