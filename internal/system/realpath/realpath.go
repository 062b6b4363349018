// Package realpath finds where a path leads.
package realpath

// Resolve returns the absolute path of an existing file or folder, free of
// symbolic links and of Windows's junctions.
func Resolve(path string) (string, error) { return resolve(path) }
