package mapper

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/system/shell"
)

//go:embed driver.py
var driver []byte

// options are a mapper's, by their names on COLMAP's command line without the
// part before the dot. One that the installed version lacks is passed over.
type options map[string]string

// invocation is one run of a mapper.
type invocation struct {
	method Method
	// database and output are absolute paths in a folder of scratch files.
	database, output string
	options          options
	// calibrate estimates the focal lengths before a global mapper starts.
	calibrate bool
	// freeCentres also adjusts each model with free principal points, into its freedFolder.
	freeCentres bool
}

// invoke writes the models that it finds to folders below call.output.
func (b Backend) invoke(ctx context.Context, call invocation, log io.Writer) error {
	scratch := filepath.Dir(call.database)
	commands, err := b.commandLines(ctx, call, scratch)
	if err != nil {
		return err
	}
	for _, args := range commands {
		err := b.runLogged(ctx, args, log)
		// The program exits with 1 if it makes no model, which is an outcome.
		if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (b.Python || !ok || exit.ExitCode() != 1) {
			return fmt.Errorf("the %s mapper of %v failed (%w)", call.method, b, err)
		}
	}
	if !call.freeCentres || b.Python {
		return nil
	}
	models, err := os.ReadDir(call.output)
	for _, entry := range models {
		model := filepath.Join(call.output, entry.Name())
		// A proposal that fails is not missed.
		if freed := filepath.Join(model, freedFolder); os.Mkdir(freed, 0o777) == nil && b.runLogged(ctx, adjusterLine(model, freed), log) != nil {
			err = errors.Join(err, os.RemoveAll(freed))
		}
	}
	return err
}

func (b Backend) runLogged(ctx context.Context, args []string, log io.Writer) error {
	fmt.Fprintf(log, "\n$ %s\n", shell.Join(append([]string{b.Path}, args...)...))
	command := b.command(ctx, args...)
	command.Stdout, command.Stderr = log, log
	return command.Run()
}

func adjusterLine(model, output string) []string {
	return []string{"bundle_adjuster", "--input_path=" + model, "--output_path=" + output, "--BundleAdjustment.refine_principal_point=1"}
}

// commandLines gives COLMAP the scratch folder for the photos: it would read
// them only for colours, and it reads fewer formats than we do.
func (b Backend) commandLines(ctx context.Context, call invocation, scratch string) ([][]string, error) {
	names := slices.Sorted(maps.Keys(call.options))
	if b.Python {
		script := filepath.Join(scratch, "driver.py")
		args := []string{script, string(call.method), call.database, scratch, call.output, "calibrate=" + flag(call.calibrate)}
		if call.freeCentres {
			args = append(args, "freed="+freedFolder)
		}
		for _, name := range names {
			args = append(args, name+"="+call.options[name])
		}
		return [][]string{args}, os.WriteFile(script, driver, 0o666)
	}
	command, section := "mapper", "--Mapper."
	var commands [][]string
	if call.method == Global {
		command, section = "global_mapper", "--GlobalMapper."
		if call.calibrate {
			commands = append(commands, []string{"view_graph_calibrator", "--database_path=" + call.database})
		}
	}
	help, _ := b.command(ctx, command, "--help").CombinedOutput()
	known := strings.Fields(string(help))
	args := []string{command, "--database_path=" + call.database, "--image_path=" + scratch, "--output_path=" + call.output}
	for _, name := range names {
		for _, spelling := range []string{section + name, "--default_" + name, "--" + name} {
			if slices.Contains(known, spelling) {
				args = append(args, spelling+"="+call.options[name])
			}
		}
	}
	return append(commands, args), nil
}

func flag(on bool) string {
	if on {
		return "1"
	}
	return "0"
}
