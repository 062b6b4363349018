package models

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnxruntime"
)

var loading sync.Mutex

// loadRuntime loads the library, unless this or other code has done so.
func loadRuntime(ctx context.Context, log func(string)) error {
	loading.Lock()
	defer loading.Unlock()
	if ort.IsInitialized() {
		return nil
	}
	path, err := onnxruntime.Obtain(ctx, log)
	if err != nil {
		return err
	}
	// Official builds report to Microsoft as they start, before the API can stop them.
	if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
		return err
	}
	ort.SetSharedLibraryPath(path)
	// Errors come back as values; the library's log would only repeat them.
	if err := ort.InitializeEnvironment(ort.WithLogLevelFatal()); err != nil {
		return onnxruntime.Unloadable(path, err)
	}
	return ort.DisableTelemetry()
}

func checkProvider(name string) error {
	switch name {
	case "", "cpu", "cuda", "coreml":
		return nil
	}
	return fmt.Errorf("there is no provider %q: use cpu, cuda or coreml", name)
}

// sessionOptions makes a session run on its caller's thread alone, since
// callers spread photos over the cores.
func sessionOptions(ctx context.Context, o Options) (*ort.SessionOptions, error) {
	if err := loadRuntime(ctx, o.Log); err != nil {
		return nil, err
	}
	options, err := ort.NewSessionOptions()
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		options.SetIntraOpNumThreads(1),
		options.SetInterOpNumThreads(1),
		options.AddSessionConfigEntry("session.intra_op.allow_spinning", "0"),
		options.AddSessionConfigEntry("session.inter_op.allow_spinning", "0"),
		options.SetGraphOptimizationLevel(ort.GraphOptimizationLevelEnableAll),
		options.SetLogSeverityLevel(ort.LoggingLevelFatal),
		addProvider(options, o.Provider),
	)
	if err != nil {
		return nil, errors.Join(err, options.Destroy())
	}
	return options, nil
}

func addProvider(options *ort.SessionOptions, name string) (err error) {
	switch name {
	case "cuda":
		var cuda *ort.CUDAProviderOptions
		if cuda, err = ort.NewCUDAProviderOptions(); err == nil {
			err = errors.Join(options.AppendExecutionProviderCUDA(cuda), cuda.Destroy())
		}
	case "coreml":
		err = options.AppendExecutionProviderCoreMLV2(map[string]string{"ModelFormat": "MLProgram"})
	}
	if err != nil {
		return fmt.Errorf("this ONNX Runtime cannot use the provider %s: use the provider cpu, or set %s to a build that has it (%w)",
			name, onnxruntime.Variable, err)
	}
	return nil
}
