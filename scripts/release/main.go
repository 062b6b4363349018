// Command release builds an archive of tiepoint for one platform:
// the program, ONNX Runtime, the manual and every licence. That needs no
// installation and no network. From the top of the checkout:
//
//	go run ./scripts/release [-version v1.2.3] [-platform windows-amd64] [-o dist]
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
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

const (
	program      = "./cmd/tiepoint"
	thisPlatform = runtime.GOOS + "-" + runtime.GOARCH
)

// crossCompilers are Debian's C compilers for other platforms. CC overrides them.
var crossCompilers = map[string]string{"windows-amd64": "x86_64-w64-mingw32-gcc", "linux-arm64": "aarch64-linux-gnu-gcc"}

// release is one archive in the making.
type release struct {
	checkout, version string
	// platform is GOOS-GOARCH.
	platform   string
	buildFlags []string
	// files maps each name in the archive to the file that it copies.
	files map[string]string
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")
	r := release{checkout: ".", buildFlags: []string{"-trimpath"}}
	flag.StringVar(&r.version, "version", "", "the version to stamp (default: what git describes)")
	flag.StringVar(&r.platform, "platform", thisPlatform, "the platform to build for")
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
	if r.platform != thisPlatform {
		compiler, _, _ := strings.Cut(r.compiler(), " ")
		if _, err := exec.LookPath(compiler); err != nil {
			return "", fmt.Errorf("no C compiler for %s: install one (for Windows, Debian's gcc-mingw-w64-x86-64-win32), or name it in CC", r.platform)
		}
	}
	scratch, err := os.MkdirTemp("", "tiepoint-release-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(scratch)

	r.files = map[string]string{}
	if err := errors.Join(r.addManual(scratch), r.addRuntime(ctx), r.addLicences(ctx, scratch)); err != nil {
		return "", err
	}
	if err := r.addProgram(ctx, scratch); err != nil {
		return "", err
	}
	return writeArchive(folder, "tiepoint-"+r.version+"-"+r.platform, r.files, r.forWindows())
}

func (r *release) forWindows() bool { return strings.HasPrefix(r.platform, "windows-") }

func (r *release) compiler() string { return cmp.Or(os.Getenv("CC"), crossCompilers[r.platform]) }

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
	if r.forWindows() {
		name += ".exe"
	}
	r.files[name] = filepath.Join(scratch, name)
	args := append([]string{"build", "-ldflags=-s -X main.version=" + r.version, "-o", r.files[name]}, r.buildFlags...)
	_, err := r.run(ctx, "go", append(args, program)...)
	return err
}

func (r *release) addRuntime(ctx context.Context) error {
	library, err := onnxruntime.ObtainFor(ctx, r.platform, func(line string) { log.Print(line) })
	if err != nil {
		return err
	}
	r.files[onnxruntime.FileNameOn(r.platform)] = library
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

// run returns a command's output. Go builds for the archive's platform.
func (r *release) run(ctx context.Context, name string, args ...string) (string, error) {
	var complaints strings.Builder
	command := exec.CommandContext(ctx, name, args...)
	command.Dir, command.Stderr = r.checkout, &complaints
	system, architecture, _ := strings.Cut(r.platform, "-")
	command.Env = append(os.Environ(), "CGO_ENABLED=1", "GOOS="+system, "GOARCH="+architecture)
	if r.platform != thisPlatform {
		command.Env = append(command.Env, "CC="+r.compiler())
	}
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s failed: %w\n%s", name, args[0], err, &complaints)
	}
	return strings.TrimSpace(string(output)), nil
}
