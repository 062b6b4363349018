package configs

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/spelling"
)

// suggest names the valid words near a wrong one, if any are, then all of them.
func suggest(wrong string, valid []string) string { return offer(spelling.Near(wrong, valid), valid) }

func offer(near, valid []string) string {
	const mostOffered = 3
	all := "valid: " + strings.Join(valid, ", ")
	if len(near) == 0 {
		return all
	}
	var quoted []string
	for _, word := range near[:min(len(near), mostOffered)] {
		quoted = append(quoted, strconv.Quote(word))
	}
	return fmt.Sprintf("did you mean %s? (%s)", strings.Join(quoted, " or "), all)
}

// suggestKey looks in the other sections too, since a key is as often misplaced
// as misspelt. Of equally near keys, those of the section itself win.
func suggestKey(wrong string, valid []string) string {
	names, paths := slices.Clone(valid), map[string][]string{}
	for field := range reflect.TypeFor[Config]().Fields() {
		section, path := field.Type, field.Tag.Get("key")
		if section.Kind() == reflect.Slice {
			section, path = section.Elem(), path+".0"
		}
		if section.Kind() != reflect.Struct {
			names, paths[path] = append(names, path), append(paths[path], path)
			continue
		}
		for _, k := range keysOf(section) {
			// "detect_max_keypoints" is near the whole path.
			whole := joinPath(path, k.name)
			names = append(names, k.name, whole)
			paths[k.name], paths[whole] = append(paths[k.name], whole), []string{whole}
		}
	}
	var here, elsewhere []string
	for _, name := range spelling.Near(wrong, slices.Compact(slices.Sorted(slices.Values(names)))) {
		if slices.Contains(valid, name) {
			here = append(here, name)
		}
		for _, path := range paths[name] {
			if !slices.Contains(elsewhere, path) {
				elsewhere = append(elsewhere, path)
			}
		}
	}
	if here != nil {
		return offer(here, valid)
	}
	return offer(elsewhere, valid)
}
