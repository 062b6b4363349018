// Package onnxruntime finds the ONNX Runtime library, or fetches it.
package onnxruntime

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
	"github.com/tiepoint-sfm/tiepoint/internal/system/realpath"
)

// Version is the release that is fetched. The headers in onnxruntime_go need
// one at least as new.
const Version = "1.31.1"

// Variable names the user's own library, or its folder.
const Variable = "TIEPOINT_ORT"

// LicenceFiles come with the library from every source but npm.
var LicenceFiles = []string{"LICENSE", "ThirdPartyNotices.txt"}

const (
	platform = runtime.GOOS + "-" + runtime.GOARCH
	remedy   = "Set " + Variable + " to the library of ONNX Runtime " + Version + " or newer, or copy the cache from a " +
		"machine where 'tiepoint models fetch' has run. '--preset classic' needs no ONNX Runtime."
)

// FileName is the library's name in the cache and beside the program.
func FileName() string { return FileNameOn(platform) }

// FileNameOn is [FileName] on a platform such as "windows-amd64".
func FileNameOn(platform string) string {
	switch system, _, _ := strings.Cut(platform, "-"); system {
	case "windows":
		return "onnxruntime.dll"
	case "darwin":
		return "libonnxruntime.dylib"
	}
	return "libonnxruntime.so"
}

// Find returns the absolute path of the library that TIEPOINT_ORT names, else
// of the one beside the program, else of the cached one, else "".
func Find() (string, error) {
	if given := os.Getenv(Variable); given != "" {
		return resolve(given)
	}
	if path := besideProgram(); path != "" {
		return path, nil
	}
	if path, err := cachePath(); err == nil && fetch.Intact(path) {
		return path, nil
	}
	return "", nil
}

// Obtain is like Find, but fetches the library where there is none.
func Obtain(ctx context.Context, log func(string)) (string, error) {
	b, ok := builds[platform]
	if !ok {
		return obtain(ctx, nil, log)
	}
	return obtain(ctx, b.sources(releases), log)
}

// ObtainFor is like [Obtain] for any platform. The library of another one comes
// only from the cache or the network.
func ObtainFor(ctx context.Context, target string, log func(string)) (string, error) {
	if target == platform {
		return Obtain(ctx, log)
	}
	b, ok := builds[target]
	if !ok {
		return "", fmt.Errorf("ONNX Runtime %s is not published for %s", Version, target)
	}
	path, err := cachePathOn(target)
	if err == nil {
		err = fetch.Obtain(ctx, path, b.sources(releases), log)
	}
	if err != nil {
		return "", fmt.Errorf("cannot get ONNX Runtime %s for %s:\n%w", Version, target, err)
	}
	return path, nil
}

func obtain(ctx context.Context, sources []fetch.Source, log func(string)) (string, error) {
	if path, err := Find(); path != "" || err != nil {
		return path, err
	}
	if len(sources) == 0 {
		return "", fmt.Errorf("ONNX Runtime %s is not published for %s. %s", Version, platform, remedy)
	}
	path, err := cachePath()
	if err != nil {
		return "", err
	}
	if err := fetch.Obtain(ctx, path, sources, log); err != nil {
		return "", fmt.Errorf("cannot get ONNX Runtime %s, which runs the networks. Tried:\n%w\n%s", Version, err, remedy)
	}
	return path, nil
}

// Unloadable explains that the library at path failed to load.
func Unloadable(path string, cause error) error {
	// Windows says "module not found" for a library that the DLL needs, too.
	if runtime.GOOS == "windows" {
		cause = fmt.Errorf("%w; it also needs Microsoft's Visual C++ Redistributable, so install that first", cause)
	}
	return fmt.Errorf("%s is too old, or is no ONNX Runtime for this machine (%w). %s", path, cause, remedy)
}

func cachePath() (string, error) { return cachePathOn(platform) }

func cachePathOn(platform string) (string, error) {
	return fetch.CachePath("onnxruntime-"+Version+"-"+platform, FileNameOn(platform))
}

func besideProgram() string {
	program, err := os.Executable()
	if err == nil {
		program, err = realpath.Resolve(program)
	}
	if path := filepath.Join(filepath.Dir(program), FileName()); err == nil && isFile(path) {
		return path
	}
	return ""
}

// resolve accepts the library, its folder, or the top of a release or a wheel.
func resolve(given string) (string, error) {
	if isFile(given) {
		return filepath.Abs(given)
	}
	for _, folder := range []string{"", "lib", "capi"} {
		entries, _ := os.ReadDir(filepath.Join(given, folder))
		for _, entry := range entries {
			path := filepath.Join(given, folder, entry.Name())
			if isLibrary(entry.Name()) && isFile(path) {
				return filepath.Abs(path)
			}
		}
	}
	return "", fmt.Errorf("%s=%s is neither a file nor a folder that holds %s: correct it, or unset it to have the library fetched",
		Variable, given, FileName())
}

func isLibrary(name string) bool {
	for _, pattern := range []string{"libonnxruntime.so*", "libonnxruntime.*dylib", "onnxruntime.dll"} {
		if ok, _ := filepath.Match(pattern, name); ok {
			return true
		}
	}
	return false
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
