// Command tiepoint turns a folder of photos into a COLMAP database that is
// ready to map. Run it without arguments for the list of commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiepoint-sfm/tiepoint/configs"
	"github.com/tiepoint-sfm/tiepoint/internal/system/cpu"
	"github.com/tiepoint-sfm/tiepoint/pipeline"
)

const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// interruptGrace is how long work may take to wind down after Ctrl-C. Leaving
// without it is safe, since every result is stored atomically as it finishes.
const interruptGrace = 1500 * time.Millisecond

// version is set by the release build.
var version string

func main() {
	if os.Getenv("GOGC") == "" {
		// The heap is mostly numbers, so collecting more often costs little.
		debug.SetGCPercent(50)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() {
		stop()
		time.Sleep(interruptGrace)
		fmt.Fprintln(os.Stderr, "\ntiepoint:", errInterrupted)
		os.Exit(exitFailed)
	})
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "tiepoint",
		Short: "From a folder of photos to a COLMAP database that is ready to map",
		Example: `  tiepoint demo
  tiepoint run photos -o out`,
		Version:       versionText(),
		SilenceErrors: true,
		SilenceUsage:  true,
		// withSuggestion serves flags and nested commands too.
		DisableSuggestions: true,
	}
	root.AddCommand(
		newRunCommand(),
		newMapCommand(),
		newPairCommand(),
		newDetectCommand(),
		newDemoCommand(),
		newEvalCommand(),
		newConfigCommand(),
		newSubmitCommand(),
		newCheckCommand(),
		newExportCommand(),
		newModelsCommand(),
	)
	return root
}

// usageError is wrong usage or configuration, found before any work starts.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

var (
	// errReported fails a command that has already said why.
	errReported    = errors.New("failed")
	errInterrupted = errors.New("interrupted; finished work is kept, and the same command goes on from there")
)

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	// Whatever cobra refuses before this hook is a mistake on the command line.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()); err != nil {
			return err
		}
		started = true
		if err := cpu.CheckEnvironment(); err != nil {
			return usageError{err}
		}
		return nil
	}

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errReported):
		return exitFailed
	case !started:
		fmt.Fprintf(stderr, "tiepoint: %v\nUsage: %s\nSee '%s --help'.\n", withSuggestion(cmd, args, err), cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil:
		err = errInterrupted
	}
	fmt.Fprintln(stderr, "tiepoint:", err)
	if isUsage(err) {
		return exitUsage
	}
	return exitFailed
}

func isUsage(err error) bool {
	_, usage := errors.AsType[usageError](err)
	_, configuration := errors.AsType[*configs.Error](err)
	return usage || configuration || errors.Is(err, pipeline.ErrInvalid)
}

func versionText() string {
	name := version
	if info, ok := debug.ReadBuildInfo(); name == "" && ok {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s (%s kernels)", name, cpu.Active())
}
