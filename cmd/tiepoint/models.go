package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnxruntime"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

const runtimeName = "onnxruntime"

func newModelsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "models",
		Short: "List, fetch or import networks and their runtime",
		Long: `List, fetch or import networks and their runtime.

A run fetches what it lacks by itself. These commands do it ahead of time, or
for a machine with no network. They heed these environment variables:

  TIEPOINT_ORT      your own ONNX Runtime library, or its folder
  TIEPOINT_MODELS   folders of checkpoints, separated as in PATH
  TIEPOINT_CACHE    where fetched files are kept
  TIEPOINT_OFFLINE  1 forbids every download`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "list",
		Short: "Show what is here, and its licence",
		Args:  cobra.NoArgs,
		RunE:  listModels,
	}, &cobra.Command{
		Use:   "fetch [NAME...]",
		Short: "Get ONNX Runtime, or the named models, and print their paths",
		Example: `  tiepoint models fetch                               # all that the default preset needs
  tiepoint models fetch onnxruntime affnet hardnet8   # all that the paper preset needs
  tiepoint models fetch onnxruntime aliked lightglue  # all that hard and lightglue need`,
		ValidArgs: fetchableModels(),
		RunE:      fetchModels,
	}, &cobra.Command{
		Use:     "import CHECKPOINT...",
		Short:   "Copy PyTorch checkpoints into the cache, recognising each by its tensors",
		Example: "  tiepoint models import hardnet8v2.pt",
		Args:    cobra.MinimumNArgs(1),
		RunE:    importModels,
	})
	return cmd
}

func fetchableModels() []string { return append([]string{runtimeName}, weights.Names()...) }

func listModels(cmd *cobra.Command, _ []string) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	row := func(name, purpose, licence, location string) {
		location = cmp.Or(location, "not here: tiepoint models fetch "+name)
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", name, purpose, licence, location)
	}
	row("NAME", "FOR", "LICENCE", "WHERE")
	library, err := onnxruntime.Find()
	if err != nil {
		return err
	}
	row(runtimeName, "every network", "MIT", library)
	row("tiepoint-shape", "shape", "MIT", "embedded")
	row("tiepoint-descriptor", "descriptor", "MIT", "embedded")
	for _, network := range weights.Published {
		row(network.Name, network.Purpose, network.Licence, withProvenance(network, network.Find()))
	}
	return table.Flush()
}

// withProvenance adds to a checkpoint's path a warning if it is not the published file.
func withProvenance(network weights.Network, path string) string {
	if path == "" || network.SHA256 == "" {
		return path
	}
	if sum, err := fetch.FileChecksum(path); err != nil {
		return path + " (unreadable)"
	} else if sum != network.SHA256 {
		return path + " (not the published file)"
	}
	return path
}

func fetchModels(cmd *cobra.Command, names []string) error {
	for _, name := range names {
		if !slices.Contains(fetchableModels(), name) {
			return usagef("there is no model %q to fetch: use %s", name, strings.Join(fetchableModels(), ", "))
		}
	}
	if len(names) == 0 {
		names = []string{runtimeName}
	}
	log := func(line string) { fmt.Fprintln(cmd.ErrOrStderr(), line) }
	var failures []error
	for _, name := range names {
		obtain := onnxruntime.Obtain
		if network, ok := weights.Named(name); ok {
			obtain = network.Obtain
		}
		if path, err := obtain(cmd.Context(), log); err != nil {
			failures = append(failures, err)
		} else {
			fmt.Fprintln(cmd.OutOrStdout(), path)
		}
	}
	return errors.Join(failures...)
}

func importModels(cmd *cobra.Command, paths []string) error {
	var failures []error
	for _, path := range paths {
		network, cached, err := weights.Import(cmd.Context(), path)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", network.Name, withProvenance(network, cached))
		if used := network.Find(); used != cached {
			fmt.Fprintf(cmd.ErrOrStderr(), "runs will use %s instead, as long as %s names its folder\n", used, weights.Variable)
		}
	}
	return errors.Join(failures...)
}
