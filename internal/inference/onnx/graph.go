// Package onnx writes the small part of the ONNX format that our networks
// need, and finds the files that a model refers to.
package onnx

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
)

// The names of a graph's input and output.
const (
	Input  = "patches"
	Output = "output"
)

const irVersion, opsetVersion = 8, 17

// Field numbers and enumerations of onnx.proto.
const (
	modelIRVersion, modelGraph, modelOpset, opsetNumber             = 1, 7, 8, 2
	graphNode, graphName, graphInitializer, graphInput, graphOutput = 1, 2, 5, 11, 12
	nodeInput, nodeOutput, nodeOperator, nodeAttribute              = 1, 2, 4, 5
	attributeName, attributeInt, attributeInts, attributeType       = 1, 3, 8, 20
	tensorDims, tensorType, tensorName, tensorData, tensorExternal  = 1, 2, 8, 9, 13
	valueName, valueType, typeTensor, typeElement, typeShape        = 1, 2, 1, 1, 2
	shapeDim, dimValue, dimName, entryKey, entryValue               = 1, 1, 2, 1, 2

	isInt, isInts, isFloat32, isInt64 = 2, 7, 1, 7
)

type message []byte

func (m message) number(field protowire.Number, v int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(v))
}

func (m message) nested(field protowire.Number, content message) message {
	return append(m.header(field, len(content)), content...)
}

func (m message) text(field protowire.Number, s string) message { return m.nested(field, message(s)) }

func (m message) header(field protowire.Number, length int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.BytesType), uint64(length))
}

// Attribute is a setting of an operator.
type Attribute message

// Int returns an attribute that holds one integer.
func Int(name string, v int) Attribute {
	return Attribute(message{}.text(attributeName, name).number(attributeType, isInt).number(attributeInt, v))
}

// Ints returns an attribute that holds a list of integers.
func Ints(name string, values ...int) Attribute {
	m := message{}.text(attributeName, name).number(attributeType, isInts)
	for _, v := range values {
		m = m.number(attributeInts, v)
	}
	return Attribute(m)
}

// Graph collects float32 constants and operators. Its methods return the name
// of the value that they add.
type Graph struct {
	content message
	values  int
	inputs  []string
}

func (g *Graph) newName() string {
	g.values++
	return "v" + strconv.Itoa(g.values)
}

// Constant adds a tensor with row-major values.
func (g *Graph) Constant(values []float32, shape ...int) string {
	name := g.newName()
	head := message{}.text(tensorName, name).number(tensorType, isFloat32)
	for _, n := range shape {
		head = head.number(tensorDims, n)
	}
	head = head.header(tensorData, 4*len(values))
	size := len(head) + 4*len(values)
	g.content = append(slices.Grow(g.content.header(graphInitializer, size), size), head...)
	for _, v := range values {
		g.content = binary.LittleEndian.AppendUint32(g.content, math.Float32bits(v))
	}
	return name
}

// Reshape gives a value another shape, in which -1 stands for what is left.
func (g *Graph) Reshape(value string, shape ...int) string {
	return g.Apply("Reshape", value, g.Integers(shape...))
}

// Scalar adds a single number.
func (g *Graph) Scalar(v float32) string { return g.Constant([]float32{v}) }

// Apply adds an operator that has no attributes.
func (g *Graph) Apply(operator string, inputs ...string) string { return g.Node(operator, inputs) }

// Node adds an operator.
func (g *Graph) Node(operator string, inputs []string, attributes ...Attribute) string {
	name := g.newName()
	g.addNode(operator, inputs, name, attributes)
	return name
}

func (g *Graph) addNode(operator string, inputs []string, output string, attributes []Attribute) {
	g.content = g.content.nested(graphNode, newNode(operator, inputs, output, attributes))
}

func newNode(operator string, inputs []string, output string, attributes []Attribute) message {
	node := message{}.text(nodeOperator, operator).text(nodeOutput, output)
	for _, input := range inputs {
		node = node.text(nodeInput, input)
	}
	for _, a := range attributes {
		node = node.nested(nodeAttribute, message(a))
	}
	return node
}

// Model ends the graph at result and returns the content of an ONNX file. In
// the shapes, -1 stands for the size of the batch.
func (g *Graph) Model(result string, inputShape, outputShape []int) []byte {
	g.addNode("Identity", []string{result}, Output, nil)
	graph := g.content.text(graphName, "network").
		nested(graphInput, describeValue(Input, inputShape)).
		nested(graphOutput, describeValue(Output, outputShape))
	return message{}.number(modelIRVersion, irVersion).
		nested(modelOpset, message{}.number(opsetNumber, opsetVersion)).
		nested(modelGraph, graph)
}

func describeValue(name string, shape []int) message {
	var dims message
	for _, n := range shape {
		dim := message{}.text(dimName, "batch")
		if n >= 0 {
			dim = message{}.number(dimValue, n)
		}
		dims = dims.nested(shapeDim, dim)
	}
	tensor := message{}.number(typeElement, isFloat32).nested(typeShape, dims)
	return message{}.text(valueName, name).nested(valueType, message{}.nested(typeTensor, tensor))
}
