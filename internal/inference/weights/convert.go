package weights

import (
	"fmt"
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
)

const patchSide = 32

// The divisors of a patch's variance.
const biased, unbiased = patchSide * patchSide, patchSide*patchSide - 1

// Convert turns the content of a patch network's checkpoint into that of an
// ONNX file. Every tensor must have the name and shape that the network expects.
func (n Network) Convert(data []byte) ([]byte, error) {
	b := builder{value: onnx.Input, channels: 1, side: patchSide}
	if err := n.read(data, func(r *reader) { b.reader = r; n.build(&b) }); err != nil {
		return nil, err
	}
	return b.graph.Model(b.value, []int{-1, 1, patchSide, patchSide}, []int{-1, b.channels}), nil
}

// builder appends a patch network's layers to a graph.
type builder struct {
	*reader

	graph          onnx.Graph
	value          string // the output so far
	channels, side int    // and its shape
}

// layer names a convolution and the batch normalisation after it, if any.
type layer struct {
	conv, norm string
	biased     bool
}

// folded returns a convolution's weights and bias with its normalisation
// folded in.
func (b *builder) folded(l layer, outputs, kernel int) (weights, bias []float32) {
	weights, bias = b.tensor(l.conv+".weight", outputs, b.channels, kernel, kernel), make([]float32, outputs)
	if l.biased {
		bias = b.tensor(l.conv+".bias", outputs)
	}
	if l.norm != "" {
		mean, variance := b.tensor(l.norm+".running_mean", outputs), b.tensor(l.norm+".running_var", outputs)
		for o, v := range variance {
			if v < 0 {
				b.err = fmt.Errorf("the tensor %s.running_var holds a negative variance", l.norm)
			}
			scale := 1 / math.Sqrt(float64(v)+1e-5)
			bias[o] = significant(float64(bias[o]-mean[o]) * scale)
			filter := weights[o*len(weights)/outputs : (o+1)*len(weights)/outputs]
			for i, w := range filter {
				filter[i] = significant(float64(w) * scale)
			}
		}
	}
	return weights, bias
}

// significant drops values whose products would be subnormal, and so slow.
func significant(v float64) float32 {
	if math.Abs(v) < 1e-15 {
		return 0
	}
	return float32(v)
}

func (b *builder) apply(operator string, operands ...string) {
	b.value = b.graph.Apply(operator, append([]string{b.value}, operands...)...)
}

// standardize computes (x - mean) / (√(variance + inner) + outer) on each patch.
func (b *builder) standardize(divisor, inner, outer float32) {
	g, axes := &b.graph, onnx.Ints("axes", 1, 2, 3)
	b.apply("Sub", g.Node("ReduceMean", []string{b.value}, axes))
	squares := g.Node("ReduceMean", []string{g.Apply("Mul", b.value, b.value)}, axes)
	variance := g.Apply("Mul", squares, g.Scalar(biased/divisor))
	deviation := g.Apply("Sqrt", g.Apply("Add", variance, g.Scalar(inner)))
	b.apply("Div", g.Apply("Add", deviation, g.Scalar(outer)))
}

// block adds a 3x3 convolution, its normalisation and a ReLU.
func (b *builder) block(l layer, outputs, stride int) {
	weights, bias := b.folded(l, outputs, 3)
	if g := &b.graph; b.winogradPays(stride) {
		b.winograd(weights, bias, outputs)
	} else {
		b.value = g.Node("Conv", []string{b.value, g.Constant(weights, outputs, b.channels, 3, 3), g.Constant(bias, outputs)},
			onnx.Ints("kernel_shape", 3, 3), onnx.Ints("pads", 1, 1, 1, 1), onnx.Ints("strides", stride, stride))
	}
	b.apply("Relu")
	b.channels, b.side = outputs, b.side/stride
}

// head adds a convolution as large as the map. As a matrix product it reads
// its weights once for the batch, not once for each patch.
func (b *builder) head(l layer, outputs int) {
	weights, bias := b.folded(l, outputs, b.side)
	b.dense(weights, bias, outputs)
}

// paddedHead is head with a padding of 1. Each channel's 3x3 results are adjacent.
func (b *builder) paddedHead(l layer, outputs int) {
	weights, bias := b.folded(l, outputs, b.side)
	side, inputs := b.side, b.channels*b.side*b.side
	shifted, repeated := make([]float32, 9*len(weights)), make([]float32, 9*len(bias))
	for row := range repeated {
		repeated[row] = bias[row/9]
		dx, dy := row%3-1, row/3%3-1
		for i, w := range weights[row/9*inputs:][:inputs] {
			if x, y := i%side+dx, i/side%side+dy; min(x, y) >= 0 && max(x, y) < side {
				shifted[row*inputs+i+dy*side+dx] = w
			}
		}
	}
	b.dense(shifted, repeated, 9*outputs)
}

func (b *builder) dense(weights, bias []float32, outputs int) {
	b.apply("Flatten")
	g := &b.graph
	b.value = g.Node("Gemm", []string{b.value, g.Constant(weights, outputs, b.channels*b.side*b.side), g.Constant(bias, outputs)},
		onnx.Int("transB", 1))
	b.channels, b.side = outputs, 1
}

// average replaces the values by the means of that many equal runs.
func (b *builder) average(outputs int) {
	run := b.channels / outputs
	weights := make([]float32, outputs*b.channels)
	for i := range b.channels {
		weights[i/run*b.channels+i] = 1 / float32(run)
	}
	b.dense(weights, make([]float32, outputs), outputs)
}

func (b *builder) project(mean, components string, outputs int) {
	b.apply("Sub", b.graph.Constant(b.tensor(mean, b.channels), b.channels))
	b.apply("MatMul", b.graph.Constant(b.tensor(components, b.channels, outputs), b.channels, outputs))
	b.channels = outputs
}

func (b *builder) unitLength() {
	g := &b.graph
	squares := g.Node("ReduceMean", []string{g.Apply("Mul", b.value, b.value)}, onnx.Ints("axes", 1))
	length := g.Apply("Sqrt", g.Apply("Mul", squares, g.Scalar(float32(b.channels))))
	b.apply("Div", g.Apply("Max", length, g.Scalar(1e-12)))
}
