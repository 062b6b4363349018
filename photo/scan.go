package photo

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/realpath"
)

// Skipped is a file or folder that may have been meant as input but cannot be used.
type Skipped struct {
	Name string `json:"name"`
	// Reason gives the cause and the remedy.
	Reason string `json:"reason"`
}

// These hold pictures or video, but only as companions of the real files.
var (
	sidecarExtensions = strings.Fields(".thm .lrv .lrf .scr")
	systemFolders     = []string{"__MACOSX", "@eaDir", "#recycle", "$RECYCLE.BIN", "System Volume Information", "lost+found"}
)

// Scan finds the photos below a folder, by their first bytes. Names are relative
// to it, sorted, and have "/" between their parts.
//
// It follows links, but enters no folder twice. It passes over the files and
// folders in exclude, hidden ones, sidecars, masks that lie beside their photos,
// and files that are not pictures. Camera RAW, video, other picture formats and
// unusable files that are named like photos are returned as skipped.
func Scan(root string, exclude ...string) (names []string, skipped []Skipped, err error) {
	s := scanner{visited: map[string]bool{}}
	if s.root, err = realpath.Resolve(root); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", root, unreadable(err))
	}
	if stat, err := os.Stat(s.root); err == nil && !stat.IsDir() {
		return nil, nil, fmt.Errorf("%s: %w", root, errors.New("not a folder; give the folder that holds the photos"))
	}
	for _, path := range exclude {
		// Excluding a folder around the photos would leave nothing.
		if resolved, err := realpath.Resolve(path); path != "" && err == nil && !within(s.root, resolved) {
			s.excluded = append(s.excluded, resolved)
		}
	}
	if err := s.enter(s.root, ""); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", root, err)
	}
	for len(s.linked) > 0 {
		next := s.linked[0]
		s.linked = s.linked[1:]
		s.visitFolder(next.path, next.name)
	}
	slices.Sort(s.names)
	slices.SortFunc(s.skipped, func(a, b Skipped) int { return cmp.Compare(a.Name, b.Name) })
	return withoutMasks(s.names), s.skipped, nil
}

// scanner works on paths that are absolute and free of links.
type scanner struct {
	root     string
	excluded []string
	visited  map[string]bool
	// above holds the folders on the way down to the current one.
	above []listedFolder
	// linked folders come last, so that a folder is known by its own name.
	linked  []struct{ path, name string }
	names   []string
	skipped []Skipped
}

// listedFolder finds the loops that no path shows: mounts, and links that a file
// server follows for its clients.
type listedFolder struct {
	stat    fs.FileInfo
	entries []fs.DirEntry
}

// same compares the contents too, since some servers give all folders one ID.
func (f listedFolder) same(other listedFolder) bool {
	return slices.EqualFunc(f.entries, other.entries, func(a, b fs.DirEntry) bool { return a.Name() == b.Name() }) &&
		os.SameFile(f.stat, other.stat)
}

func within(path, folder string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}

func (s *scanner) visitFolder(folder, name string) {
	if err := s.enter(folder, name); err != nil {
		s.skip(name+"/", err)
	}
}

func (s *scanner) enter(folder, name string) error {
	if s.visited[folder] {
		return nil
	}
	s.visited[folder] = true
	entries, err := os.ReadDir(folder)
	if err != nil {
		return unreadable(err)
	}
	stat, err := os.Stat(folder)
	if err != nil {
		return unreadable(err)
	}
	current := listedFolder{stat, entries}
	if slices.ContainsFunc(s.above, current.same) {
		return nil
	}
	s.above = append(s.above, current)
	defer func() { s.above = s.above[:len(s.above)-1] }()
	for _, entry := range entries {
		base := entry.Name()
		if base[0] != '.' && !slices.Contains(systemFolders, base) {
			s.visit(folder, path.Join(name, base), entry)
		}
	}
	return nil
}

func (s *scanner) visit(folder, name string, entry fs.DirEntry) {
	target := filepath.Join(folder, entry.Name())
	isLink := entry.Type()&(fs.ModeSymlink|fs.ModeIrregular) != 0 // Junctions are irregular.
	if isLink {
		resolved, err := realpath.Resolve(target)
		if err != nil {
			// Without an extension it may be a folder on a disk that is not mounted.
			if namedAsInput(name) || path.Ext(name) == "" {
				s.skip(name, unreadable(err))
			}
			return
		}
		target = resolved
	}
	if slices.ContainsFunc(s.excluded, func(excluded string) bool { return within(target, excluded) }) {
		return
	}
	if entry.IsDir() {
		s.visitFolder(target, name)
		return
	}
	if stat, err := os.Stat(target); isLink && err == nil && stat.IsDir() {
		// A link upwards is a loop, and would bring in all that lies around.
		if !within(s.root, target) && !within(folder, target) {
			s.linked = append(s.linked, struct{ path, name string }{target, name})
		}
		return
	}
	if !hasExtension(name, sidecarExtensions) {
		s.visitFile(target, name)
	}
}

func (s *scanner) visitFile(target, name string) {
	recognised := false
	err := withContent(target, func(data *io.SectionReader) error {
		_, err := identify(data, name)
		recognised = !errors.Is(err, errEmpty) && !errors.Is(err, errUnknown)
		return err
	})
	switch {
	case err == nil:
		s.names = append(s.names, name)
	case recognised || namedAsInput(name):
		s.skip(name, err)
	}
}

func (s *scanner) skip(name string, reason error) {
	s.skipped = append(s.skipped, Skipped{Name: name, Reason: reason.Error()})
}

func namedAsInput(name string) bool {
	return hasExtension(name, photoExtensions) || hasExtension(name, rawExtensions) || hasExtension(name, videoExtensions)
}

// withoutMasks drops "a.jpg.png" from sorted names that hold "a.jpg".
func withoutMasks(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		photo, isPNG := strings.CutSuffix(name, ".png")
		_, found := slices.BinarySearch(names, photo)
		return isPNG && found && hasExtension(photo, photoExtensions)
	})
}
