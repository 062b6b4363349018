// Command release builds an archive of tiepoint for this machine's platform:
// the program, ONNX Runtime, the manual and every licence. That needs no
// installation and no network. From the top of the checkout:
//
//	go run ./scripts/release [-version v1.2.3] [-o dist]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnxruntime"
)

const program = "./cmd/tiepoint"

// release is one archive in the making.
type release struct {
	checkout, version string
	buildFlags        []string
	// files maps each name in the archive to the file that it copies.
	files map[string]string
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")
	r := release{checkout: ".", buildFlags: []string{"-trimpath"}}
	flag.StringVar(&r.version, "version", "", "the version to stamp (default: what git describes)")
	folder := flag.String("o", "dist", "the folder to write to")
	if flag.Parse(); flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	path, err := r.make(ctx, *folder)
	if stop(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(path)
}

// make returns the path of the archive.
func (r *release) make(ctx context.Context, folder string) (string, error) {
	if _, err := os.Stat(filepath.Join(r.checkout, program)); err != nil {
		return "", errors.New("run this from the top of the checkout")
	}
	if err := r.settleVersion(ctx); err != nil {
		return "", err
	}
	scratch, err := os.MkdirTemp("", "tiepoint-release-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(scratch)

	r.files = map[string]string{}
	if err := errors.Join(r.addManual(), r.addRuntime(ctx), r.addLicences(ctx, scratch)); err != nil {
		return "", err
	}
	if err := r.addProgram(ctx, scratch); err != nil {
		return "", err
	}
	return writeArchive(folder, fmt.Sprintf("tiepoint-%s-%s-%s", r.version, runtime.GOOS, runtime.GOARCH), r.files)
}

func (r *release) settleVersion(ctx context.Context) (err error) {
	if r.version == "" {
		if r.version, err = r.run(ctx, "git", "describe", "--tags", "--always", "--dirty"); err != nil {
			return fmt.Errorf("name the version with -version, since %w", err)
		}
	}
	if !regexp.MustCompile(`^[\w.+-]+$`).MatchString(r.version) {
		return fmt.Errorf("the version %q may hold only letters, digits and . _ + -", r.version)
	}
	return nil
}

func (r *release) addProgram(ctx context.Context, scratch string) error {
	name := "tiepoint"
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	r.files[name] = filepath.Join(scratch, name)
	args := append([]string{"build", "-ldflags=-s -X main.version=" + r.version, "-o", r.files[name]}, r.buildFlags...)
	_, err := r.run(ctx, "go", append(args, program)...)
	return err
}

func (r *release) addRuntime(ctx context.Context) error {
	library, err := onnxruntime.Obtain(ctx, func(line string) { log.Print(line) })
	if err != nil {
		return err
	}
	r.files[onnxruntime.FileName()] = library
	for _, name := range onnxruntime.LicenceFiles {
		// They lie beside the library in the cache, and above it in a wheel or a release.
		path, ok := besideOrAbove(filepath.Dir(library), name)
		if !ok {
			return fmt.Errorf("%s came without its %s: install pip and delete its folder, or set %s to an unpacked release",
				library, name, onnxruntime.Variable)
		}
		r.files["licenses/onnxruntime/"+name] = path
	}
	return nil
}

func besideOrAbove(folder, name string) (string, bool) {
	for _, path := range []string{filepath.Join(folder, name), filepath.Join(folder, "..", name)} {
		if _, err := os.Stat(path); err == nil {
			return path, true
		}
	}
	return "", false
}

func (r *release) addManual() error {
	return fs.WalkDir(os.DirFS(r.checkout), ".", func(name string, entry fs.DirEntry, err error) error {
		top, _, _ := strings.Cut(name, "/")
		switch wanted := top == "." || top == "docs" || top == "README.md" || top == "LICENSE"; {
		case err != nil:
			return err
		case entry.IsDir() && !wanted:
			return fs.SkipDir
		case entry.Type().IsRegular() && wanted:
			r.files[name] = filepath.Join(r.checkout, name)
		}
		return nil
	})
}

// run returns a command's output. Go builds for this platform, whose runtime goes into the archive.
func (r *release) run(ctx context.Context, name string, args ...string) (string, error) {
	var complaints strings.Builder
	command := exec.CommandContext(ctx, name, args...)
	command.Dir, command.Stderr = r.checkout, &complaints
	command.Env = append(os.Environ(), "CGO_ENABLED=1", "GOOS="+runtime.GOOS, "GOARCH="+runtime.GOARCH)
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s failed: %w\n%s", name, args[0], err, &complaints)
	}
	return strings.TrimSpace(string(output)), nil
}
