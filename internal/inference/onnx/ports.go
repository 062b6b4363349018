package onnx

import (
	"encoding/binary"
	"strconv"
)

// runtimeDomain holds the operators that are ONNX Runtime's own.
const runtimeDomain = "com.microsoft"

// DeformConv came with this version of the operators.
const portsIRVersion, portsOpsetVersion = 9, 19

const nodeDomain, opsetDomain, isInt8 = 7, 1, 3

// File is the content of an ONNX file, with the names of its inputs and outputs.
type File struct {
	Content         []byte
	Inputs, Outputs []string
}

// Input adds a float32 input. In its shape, -1 stands for any size.
func (g *Graph) Input(shape ...int) string {
	name := g.newName()
	var dims message
	for _, n := range shape {
		var dim message
		if n >= 0 {
			dim = dim.number(dimValue, n)
		}
		dims = dims.nested(shapeDim, dim)
	}
	g.content = g.content.nested(graphInput, floatValue(name, message{}.nested(typeShape, dims)))
	g.inputs = append(g.inputs, name)
	return name
}

func floatValue(name string, shape message) message {
	return message{}.text(valueName, name).nested(valueType, message{}.nested(typeTensor, shape.number(typeElement, isFloat32)))
}

// Integers adds a list of int64.
func (g *Graph) Integers(values ...int) string {
	var data message
	for _, n := range values {
		data = binary.LittleEndian.AppendUint64(data, uint64(n))
	}
	return g.rawConstant(isInt64, data, len(values))
}

// Bytes adds a tensor of int8 with row-major values.
func (g *Graph) Bytes(values []int8, shape ...int) string {
	data := make(message, len(values))
	for i, v := range values {
		data[i] = byte(v)
	}
	return g.rawConstant(isInt8, data, shape...)
}

func (g *Graph) rawConstant(kind int, data message, shape ...int) string {
	name := g.newName()
	tensor := message{}.text(tensorName, name).number(tensorType, kind)
	for _, n := range shape {
		tensor = tensor.number(tensorDims, n)
	}
	g.content = g.content.nested(graphInitializer, tensor.nested(tensorData, data))
	return name
}

// RuntimeNode adds one of ONNX Runtime's own operators. An input that is left out is "".
func (g *Graph) RuntimeNode(operator string, inputs []string, attributes ...Attribute) string {
	name := g.newName()
	g.content = g.content.nested(graphNode, newNode(operator, inputs, name, attributes).text(nodeDomain, runtimeDomain))
	return name
}

// File ends a graph that has its inputs from [Graph.Input]. The results are float32.
func (g *Graph) File(results ...string) File {
	f := File{Inputs: g.inputs}
	for i, result := range results {
		name := Output + strconv.Itoa(i)
		g.addNode("Identity", []string{result}, name, nil)
		g.content = g.content.nested(graphOutput, floatValue(name, nil))
		f.Outputs = append(f.Outputs, name)
	}
	f.Content = message{}.number(modelIRVersion, portsIRVersion).
		nested(modelOpset, message{}.number(opsetNumber, portsOpsetVersion)).
		nested(modelOpset, message{}.text(opsetDomain, runtimeDomain).number(opsetNumber, 1)).
		nested(modelGraph, g.content.text(graphName, "network"))
	return f
}
