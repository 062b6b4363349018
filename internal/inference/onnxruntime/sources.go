package onnxruntime

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

const releases = "https://github.com/microsoft/onnxruntime/releases/download/v" + Version + "/"

// build says where one platform's library lies in each source. The checksums
// are those of the library itself, which PyPI and npm build separately.
type build struct {
	library, release      string
	wheelTag, wheelSHA256 string
	npmPath, npmSHA256    string
}

var builds = map[string]build{
	"linux-amd64": {
		"libonnxruntime.so." + Version, "onnxruntime-linux-x64-" + Version + ".tgz",
		"manylinux_2_28_x86_64", "fc44112fbe06d7d689c57e11d3862031f64711007e4ee020f8eed5185fd2c1d3",
		"linux/x64/libonnxruntime.so.1", "f19a4da48c4c65e0cdccff82354482f657fa91a3455b66174195b94ca55b0e6f",
	},
	"linux-arm64": {
		"libonnxruntime.so." + Version, "onnxruntime-linux-aarch64-" + Version + ".tgz",
		"manylinux_2_28_aarch64", "8aa3b76b28c778a2b1dd660d34161adb1d508c9ccd04ff9dc80e26eca5df8467",
		"linux/arm64/libonnxruntime.so.1", "152fb7d2f4f06acc5a38627fbca3e56ba2a9b984cb060d2ac500ac272afbb9ba",
	},
	"darwin-arm64": {
		"libonnxruntime." + Version + ".dylib", "onnxruntime-osx-arm64-" + Version + ".tgz",
		"macosx_14_0_arm64", "d586cbe89effc085a09d3341b3cfbd5c322517f9d397aeb20814af21433f2b36",
		"darwin/arm64/libonnxruntime.1.dylib", "9a362365243b56da98a2ad65128a32d6f8066d1f39ce697e0fce997adf0586dc",
	},
	"windows-amd64": {
		"onnxruntime.dll", "onnxruntime-win-x64-" + Version + ".zip",
		"win_amd64", "e45f61e50d8650885452be538a00bb14a715e46a1bc3691000ce947e89ed0306",
		"win32/x64/onnxruntime.dll", "beb6e1edba0e74c132453fe4df113da2ea2b99ef8ea7dfc25696a872efd11c45",
	},
	"windows-arm64": {
		"onnxruntime.dll", "onnxruntime-win-arm64-" + Version + ".zip",
		"win_arm64", "dc9e2fe646a72829386a24ac9185a7a4e26d7dbe5dc433d41df063603c00bbc7",
		"win32/arm64/onnxruntime.dll", "14d1cd398fa5bc8b5c61bdfba899f17b40550012ec2884955ce656a5d8a8ff77",
	},
}

func (b build) sources(releases string) []fetch.Source {
	// Naming a Python version gets the same wheel whichever Python runs pip.
	pip := []string{"download", "--no-deps", "--only-binary=:all:", "--python-version=3.12", "--platform=" + b.wheelTag,
		"--dest=.", "--retries=2", "--no-input", "--disable-pip-version-check", "--quiet", "onnxruntime==" + Version}
	npm := []string{"pack", "--ignore-scripts", "--loglevel=error", "--fetch-retries=1", "--pack-destination=.",
		"onnxruntime-node@" + Version}
	return []fetch.Source{
		{Name: "pip", SHA256: b.wheelSHA256, Get: func(ctx context.Context) (fetch.Content, error) {
			clients := [][]string{{"pip3"}, {"pip"}, {"python3", "-m", "pip"}, {"py", "-m", "pip"}}
			return throughClient(ctx, clients, pip, "capi/"+b.library)
		}},
		{Name: "npm", SHA256: b.npmSHA256, Get: func(ctx context.Context) (fetch.Content, error) {
			return throughClient(ctx, [][]string{{"npm"}}, npm, b.npmPath)
		}},
		{Name: releases + b.release, Get: func(ctx context.Context) (fetch.Content, error) {
			archive, err := fetch.Download(ctx, releases+b.release, maxSize)
			if err != nil {
				return fetch.Content{}, err
			}
			return extract(bytes.NewReader(archive), int64(len(archive)), "lib/"+b.library)
		}},
	}
}

// throughClient has the first installed client download a package. Clients
// know the user's mirrors and proxies.
func throughClient(ctx context.Context, clients [][]string, args []string, library string) (fetch.Content, error) {
	i := slices.IndexFunc(clients, func(client []string) bool {
		_, err := exec.LookPath(client[0])
		return err == nil
	})
	if i < 0 {
		return fetch.Content{}, errors.New("not installed")
	}
	dir, err := os.MkdirTemp("", "tiepoint-")
	if err != nil {
		return fetch.Content{}, err
	}
	defer os.RemoveAll(dir)

	command := exec.CommandContext(ctx, clients[i][0], slices.Concat(clients[i][1:], args)...)
	command.Dir, command.WaitDelay = dir, time.Second
	if output, err := command.CombinedOutput(); err != nil {
		return fetch.Content{}, fmt.Errorf("%w: %s", err, complaint(output))
	}
	entries, _ := os.ReadDir(dir)
	i = slices.IndexFunc(entries, func(e os.DirEntry) bool { return strings.HasPrefix(e.Name(), "onnxruntime") })
	if i < 0 {
		return fetch.Content{}, errors.New("it downloaded nothing")
	}
	return extractFile(filepath.Join(dir, entries[i].Name()), library)
}

// complaint picks the first line of a client's output that reports an error,
// or else the last line.
func complaint(output []byte) (line string) {
	for line = range strings.Lines(strings.TrimSpace(string(output))) {
		if lower := strings.ToLower(line); strings.HasPrefix(lower, "error") || strings.HasPrefix(lower, "npm err") {
			break
		}
	}
	return fmt.Sprintf("%.200s", strings.TrimSpace(line))
}
