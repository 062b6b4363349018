package onnx

import (
	"encoding/binary"
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// Step is an operator of a model that was read.
type Step struct {
	Operator string
	// Inputs has an empty tensor for each input that is no constant.
	Inputs []Tensor
	// Numbers holds the attributes that are a float or a list of integers, of which it has the first.
	Numbers map[string]float64
}

// Tensor is a constant, with its values as raw bytes.
type Tensor struct {
	Shape []int
	Data  []byte
}

// Values decodes a tensor, whose type the caller must know.
func Values[T int8 | int32 | float32](t Tensor) []T {
	values := make([]T, len(t.Data)/binary.Size(T(0)))
	// The data are long enough by construction.
	_, _ = binary.Decode(t.Data, binary.LittleEndian, values)
	return values
}

// Steps lists the operators of a model in their order. It reads what Python's
// onnx.helper writes, and passes over whatever else there is.
func Steps(model []byte) (steps []Step) {
	const attributeFloat = 2
	constants := map[string]Tensor{}
	visit(model, []protowire.Number{modelGraph, graphInitializer}, func(m []byte) {
		var t Tensor
		visit(m, []protowire.Number{tensorData}, func(data []byte) { t.Data = data })
		visitNumbers(m, tensorDims, func(n float64) { t.Shape = append(t.Shape, int(n)) })
		constants[textOf(m, tensorName)] = t
	})
	visit(model, []protowire.Number{modelGraph, graphNode}, func(m []byte) {
		step := Step{Operator: textOf(m, nodeOperator), Numbers: map[string]float64{}}
		visit(m, []protowire.Number{nodeInput}, func(name []byte) { step.Inputs = append(step.Inputs, constants[string(name)]) })
		visit(m, []protowire.Number{nodeAttribute}, func(attribute []byte) {
			name := textOf(attribute, attributeName)
			for _, field := range []protowire.Number{attributeFloat, attributeInts} {
				visitNumbers(attribute, field, func(n float64) {
					if _, known := step.Numbers[name]; !known {
						step.Numbers[name] = n
					}
				})
			}
		})
		steps = append(steps, step)
	})
	return steps
}

func textOf(m []byte, field protowire.Number) (text string) {
	visit(m, []protowire.Number{field}, func(b []byte) { text = string(b) })
	return text
}

// visitNumbers calls found with each integer or float32 of a field that is not packed.
func visitNumbers(m []byte, wanted protowire.Number, found func(float64)) {
	for len(m) > 0 {
		field, kind, length := protowire.ConsumeField(m)
		if length < 0 {
			return
		}
		_, _, tagLength := protowire.ConsumeTag(m)
		if field == wanted && kind == protowire.VarintType {
			v, _ := protowire.ConsumeVarint(m[tagLength:])
			found(float64(int64(v)))
		} else if field == wanted && kind == protowire.Fixed32Type {
			v, _ := protowire.ConsumeFixed32(m[tagLength:])
			found(float64(math.Float32frombits(v)))
		}
		m = m[length:]
	}
}
