package models

import (
	"context"
	"fmt"
	"slices"
	"strings"

	ort "github.com/yalue/onnxruntime_go"
)

// port is an input or output that a user's model must have.
type port struct {
	name  string
	types []ort.TensorElementDataType
	// shapes are those allowed, as in "1 N 2", where a letter is any size.
	shapes   []string
	optional bool
}

var (
	isFloat = []ort.TensorElementDataType{ort.TensorElementDataTypeFloat}
	isInt64 = []ort.TensorElementDataType{ort.TensorElementDataTypeInt64}
)

func floats(name string, shapes ...string) port {
	return port{name: name, types: isFloat, shapes: shapes}
}

func (p port) accepts(found ort.InputOutputInfo) bool {
	fits := func(size int64, want string) bool { return size < 0 || want[0] >= 'A' || want == fmt.Sprint(size) }
	return found.Name == p.name && slices.Contains(p.types, found.DataType) &&
		slices.ContainsFunc(p.shapes, func(shape string) bool { return slices.EqualFunc(found.Dimensions, strings.Fields(shape), fits) })
}

// signature is a kind of model. It may have further outputs, but no further inputs.
type signature struct {
	kind            string
	inputs, outputs []port
}

func (s signature) check(inputs, outputs []ort.InputOutputInfo) error {
	lacks := func(want []port, found []ort.InputOutputInfo) bool {
		return slices.ContainsFunc(want, func(p port) bool { return !p.optional && !slices.ContainsFunc(found, p.accepts) })
	}
	foreign := func(found ort.InputOutputInfo) bool {
		return !slices.ContainsFunc(s.inputs, func(p port) bool { return p.accepts(found) })
	}
	if !lacks(s.inputs, inputs) && !lacks(s.outputs, outputs) && !slices.ContainsFunc(inputs, foreign) {
		return nil
	}
	return fmt.Errorf("is no %s in COLMAP's convention; export it with what is expected\n"+
		"  expected inputs:  %s\n  found inputs:     %s\n  expected outputs: %s\n  found outputs:    %s",
		s.kind, listPorts(s.inputs), listFound(inputs), listPorts(s.outputs), listFound(outputs))
}

func typeName(t ort.TensorElementDataType) string {
	return strings.ToLower(strings.TrimPrefix(t.String(), "ONNX_TENSOR_ELEMENT_DATA_TYPE_"))
}

func listPorts(ports []port) string {
	var items []string
	for _, p := range ports {
		item := fmt.Sprintf("%s %s [%s]", p.name, typeName(p.types[0]), p.shapes[0])
		if p.optional {
			item += " (optional)"
		}
		items = append(items, item)
	}
	return strings.Join(items, ", ")
}

func listFound(found []ort.InputOutputInfo) string {
	var items []string
	for _, f := range found {
		items = append(items, fmt.Sprintf("%s %s %s", f.Name, typeName(f.DataType), strings.ReplaceAll(f.Dimensions.String(), "-1", "?")))
	}
	return strings.Join(items, ", ")
}

// userModel is a loaded file that has a signature.
type userModel struct {
	session *ort.DynamicAdvancedSession
	inputs  []ort.InputOutputInfo
	outputs int
}

// loadFile takes over the model in the file that n is named after.
func (n *owner) loadFile(ctx context.Context, want signature, o Options) (m userModel, err error) {
	if err := checkProvider(o.Provider); err != nil {
		return m, err
	}
	if n.digest, err = modelDigest(n.name); err != nil {
		return m, err
	}
	options, err := sessionOptions(ctx, o)
	if err != nil {
		return m, err
	}
	defer options.Destroy() //nolint:errcheck // fails only when called twice
	inputs, outputs, err := fileSignature(n.name, options)
	if err != nil {
		return m, err
	}
	if err := want.check(inputs, outputs); err != nil {
		return m, fmt.Errorf("%s %w", n.name, err)
	}
	var inputNames, outputNames []string
	for _, input := range inputs {
		inputNames = append(inputNames, input.Name)
	}
	for _, output := range want.outputs {
		outputNames = append(outputNames, output.name)
	}
	if err = options.SetMemPattern(false); err == nil {
		m.session, err = ort.NewDynamicAdvancedSession(n.name, inputNames, outputNames, options)
	}
	if err != nil {
		return m, fmt.Errorf("cannot load %s: %w", n.name, err)
	}
	m.inputs, m.outputs, n.free = inputs, len(outputNames), m.session.Destroy
	return m, nil
}

// run makes each input that the model has, and returns the signature's outputs.
func (m userModel) run(input func(ort.InputOutputInfo) (ort.Value, error)) ([][]float32, error) {
	inputs, outputs := make([]ort.Value, len(m.inputs)), make([]ort.Value, m.outputs)
	defer func() {
		for _, value := range append(inputs, outputs...) {
			if value != nil {
				_ = value.Destroy()
			}
		}
	}()
	for i, info := range m.inputs {
		value, err := input(info)
		if err != nil {
			return nil, err
		}
		inputs[i] = value
	}
	if err := m.session.Run(inputs, outputs); err != nil {
		return nil, fmt.Errorf("%w; was it exported for inputs of any size?", err)
	}
	results := make([][]float32, len(outputs))
	for i, output := range outputs {
		switch t := output.(type) {
		case *ort.Tensor[float32]:
			results[i] = slices.Clone(t.GetData())
		case *ort.Tensor[int64]:
			for _, v := range t.GetData() {
				results[i] = append(results[i], float32(v))
			}
		}
	}
	return results, nil
}
