package models

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
	"github.com/tiepoint-sfm/tiepoint/internal/inference/weights"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/convnet"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

const (
	defaultBatch = 16
	// The embedded networks are so small that the cost of a call shows.
	embeddedBatch = 64
	maxBatch      = 1024
	maxModelSize  = 1 << 30
)

// Options says how to open a network. The zero value runs it on the CPU.
type Options struct {
	// Provider is "cpu" (or ""), "cuda" or "coreml". CUDA needs a GPU build of
	// ONNX Runtime in TIEPOINT_ORT.
	Provider string
	// Log, if set, is given a line whenever a download starts.
	Log func(line string)
}

// Open returns the embedded network "tiepoint-shape" or "tiepoint-descriptor",
// or the published "affnet", "orinet", "hardnet", "hardnet8", "desdis" or
// "desdis16".
func Open(ctx context.Context, name string, o Options) (*Network, error) {
	if err := checkProvider(o.Provider); err != nil {
		return nil, err
	}
	graph, batch, err := graphOf(ctx, name, o)
	if err != nil {
		return nil, err
	}
	options, err := sessionOptions(ctx, o)
	if err != nil {
		return nil, err
	}
	defer options.Destroy() //nolint:errcheck // fails only when called twice
	session, err := ort.NewDynamicAdvancedSessionWithONNXData(graph, []string{onnx.Input}, []string{onnx.Output}, options)
	if err != nil {
		return nil, fmt.Errorf("cannot load %s: %w", name, err)
	}
	n, err := newNetwork(name, session, batch, fetch.Checksum(graph))
	if _, published := weights.Named(name); err != nil || published || !convnet.Fast() || o.Provider != "" && o.Provider != "cpu" {
		return n, err
	}
	if n.native, err = newNative(graph); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot load %s: %w", name, err), n.Close())
	}
	return n, nil
}

func graphOf(ctx context.Context, name string, o Options) (graph []byte, batch int, err error) {
	if published, ok := weights.Named(name); ok && published.OnPatches() {
		graph, err = published.Graph(ctx, o.Log)
		return graph, published.Batch, err
	}
	switch name {
	case "tiepoint-shape":
		return embeddedShape, embeddedBatch, nil
	case "tiepoint-descriptor":
		return embeddedDescriptor, embeddedBatch, nil
	}
	names := []string{"tiepoint-shape", "tiepoint-descriptor"}
	for _, published := range weights.Published {
		if published.OnPatches() {
			names = append(names, published.Name)
		}
	}
	return nil, 0, fmt.Errorf("there is no network %q for patches: use %s", name, strings.Join(names, ", "))
}

// OpenFile returns the network in an ONNX file. It must have one float32 input
// of shape [N, 1, 32, 32], which takes grey values from 0 to 255, and one
// float32 output with up to 1024 values for each patch. N may be fixed.
func OpenFile(ctx context.Context, path string, o Options) (*Network, error) {
	if err := checkProvider(o.Provider); err != nil {
		return nil, err
	}
	digest, err := modelDigest(path)
	if err != nil {
		return nil, err
	}
	options, err := sessionOptions(ctx, o)
	if err != nil {
		return nil, err
	}
	defer options.Destroy() //nolint:errcheck // fails only when called twice
	inputs, outputs, err := fileSignature(path, options)
	if err != nil {
		return nil, err
	}
	batch, err := checkSignature(inputs, outputs)
	if err != nil {
		return nil, fmt.Errorf("%s %w; export it with one float32 input [N 1 32 32] and one float32 output [N D]", path, err)
	}
	session, err := ort.NewDynamicAdvancedSession(path, []string{inputs[0].Name}, []string{outputs[0].Name}, options)
	if err != nil {
		return nil, fmt.Errorf("cannot load %s: %w", path, err)
	}
	return newNetwork(path, session, batch, digest)
}

func fileSignature(path string, options *ort.SessionOptions) (inputs, outputs []ort.InputOutputInfo, err error) {
	if inputs, outputs, err = ort.GetInputOutputInfoWithOptions(path, options); err != nil {
		err = fmt.Errorf("%s is no ONNX model that ONNX Runtime %s can load: %w", path, ort.GetVersion(), err)
	}
	return inputs, outputs, err
}

// modelDigest also covers weights in other files, where PyTorch puts them by default.
func modelDigest(path string) (string, error) {
	model, err := fetch.ReadFile(path, maxModelSize)
	if err != nil {
		return "", fmt.Errorf("cannot read the ONNX model %w", err)
	}
	digest := fetch.Checksum(model)
	for _, name := range onnx.ExternalFiles(model) {
		if !filepath.IsLocal(name) {
			return "", fmt.Errorf("%s keeps weights in %q, outside its folder; export it as one file", path, name)
		}
		data, err := fetch.ReadFile(filepath.Join(filepath.Dir(path), name), maxModelSize)
		if err != nil {
			return "", fmt.Errorf("%s needs the weights that were exported with it: %w", path, err)
		}
		digest = fetch.Checksum([]byte(digest + fetch.Checksum(data)))
	}
	return digest, nil
}

// checkSignature returns the size of batch to run the model with.
func checkSignature(inputs, outputs []ort.InputOutputInfo) (batch int, err error) {
	if len(inputs) != 1 || len(outputs) != 1 {
		return 0, fmt.Errorf("has %d inputs and %d outputs", len(inputs), len(outputs))
	}
	if inputs[0].DataType != ort.TensorElementDataTypeFloat || outputs[0].DataType != ort.TensorElementDataTypeFloat {
		return 0, errors.New("has an input or output that is not float32")
	}
	shape := inputs[0].Dimensions
	fits := func(found, want int64) bool { return found < 0 || found == want }
	if len(shape) != 4 || shape[0] == 0 || shape[0] > maxBatch ||
		!slices.EqualFunc(shape[1:], []int64{1, patchSide, patchSide}, fits) {
		return 0, fmt.Errorf("takes the shape %v", shape)
	}
	if shape[0] > 0 {
		return int(shape[0]), nil
	}
	return defaultBatch, nil
}
