//go:build !linux

package video

import "os"

func enlarge(*os.File) {}
