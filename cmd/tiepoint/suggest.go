package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gopkg.in/yaml.v3"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/system/spelling"
)

// withSuggestion adds what was probably meant to a mistake on the command line.
func withSuggestion(cmd *cobra.Command, args []string, err error) error {
	var near []string
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		near = flagsNear(cmd, unknown)
	} else if cmd.HasSubCommands() {
		var names []string
		for _, child := range cmd.Commands() {
			names = append(names, child.Name())
		}
		words := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return strings.HasPrefix(arg, "-") })
		if depth := strings.Count(cmd.CommandPath(), " "); depth < len(words) {
			near = spelling.Near(words[depth], names)
		}
	}
	if near == nil {
		return err
	}
	return fmt.Errorf("%w; did you mean %s?", err, strings.Join(near, " or "))
}

// flagsNear offers --set too, for a key of the configuration given as a flag.
func flagsNear(cmd *cobra.Command, unknown *pflag.NotExistError) (near []string) {
	wrong := unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		wrong, _, _ = strings.Cut(letters, "=") // A long flag with one dash.
	}
	meanings := map[string][]string{}
	if cmd.Flag("set") != nil {
		for _, path := range configurationKeys() {
			for _, name := range slices.Compact([]string{path, path[strings.LastIndex(path, ".")+1:]}) {
				meanings[name] = append(meanings[name], "--set "+path+"=VALUE")
			}
		}
	}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { meanings[flag.Name] = []string{"--" + flag.Name} })
	for _, name := range spelling.Near(wrong, slices.Sorted(maps.Keys(meanings))) {
		near = append(near, meanings[name]...)
	}
	// A flag that is as near as a key is the likelier.
	slices.Sort(near)
	if flags := slices.DeleteFunc(slices.Clone(near), func(s string) bool { return strings.HasPrefix(s, "--set ") }); len(flags) > 0 {
		return flags
	}
	return slices.Compact(near)
}

// configurationKeys lists the paths in the default preset.
func configurationKeys() (paths []string) {
	var sections map[string]any
	if config, err := configs.Preset("default"); err != nil || yaml.Unmarshal(config.YAML(), &sections) != nil {
		return nil
	}
	delete(sections, "version")
	for name, section := range sections {
		options, isSection := section.(map[string]any)
		if _, isStage := options["method"]; isStage || !isSection {
			paths = append(paths, name)
		}
		for option := range options {
			if option != "method" {
				paths = append(paths, name+"."+option)
			}
		}
	}
	return paths
}
