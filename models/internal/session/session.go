// Package session runs ONNX graphs on the caller's own float32 slices.
package session

import (
	"errors"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
)

// Group owns the graphs of one network. It keeps the first error of Open.
type Group struct {
	Options *ort.SessionOptions
	Err     error
	open    []*ort.DynamicAdvancedSession
}

// Open loads a graph.
func (g *Group) Open(f onnx.File) (s Session) {
	if g.Err != nil {
		return s
	}
	if s.session, g.Err = ort.NewDynamicAdvancedSessionWithONNXData(f.Content, f.Inputs, f.Outputs, g.Options); g.Err == nil {
		s.inputs, g.open = len(f.Inputs), append(g.open, s.session)
	}
	return s
}

// Close frees the graphs. None may be running.
func (g *Group) Close() (err error) {
	for _, s := range g.open {
		err = errors.Join(err, s.Destroy())
	}
	g.open = nil
	return err
}

// Session is a loaded graph. It is safe for concurrent use.
type Session struct {
	session *ort.DynamicAdvancedSession
	inputs  int
}

// Tensor gives a shape to the first values of a slice.
type Tensor struct {
	data  []float32
	shape ort.Shape
}

// Shaped returns a tensor that shares data.
func Shaped(data []float32, shape ...int) Tensor {
	t := Tensor{data, make(ort.Shape, len(shape))}
	for i, n := range shape {
		t.shape[i] = int64(n)
	}
	return t
}

// Run takes the graph's inputs, followed by room for its outputs.
func (s Session) Run(tensors ...Tensor) error {
	values := make([]ort.Value, len(tensors))
	for i, t := range tensors {
		value, err := ort.NewTensor(t.shape, t.data[:t.shape.FlattenedSize()])
		if err != nil {
			return err
		}
		defer value.Destroy() //nolint:errcheck // fails only when called twice
		values[i] = value
	}
	return s.session.Run(values[:s.inputs], values[s.inputs:])
}

// Resize returns n values, in the storage of s if that is enough. They are not cleared.
func Resize(s []float32, n int) []float32 {
	if cap(s) < n {
		return make([]float32, n)
	}
	return s[:n]
}
