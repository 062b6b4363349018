package weights

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
)

// linear is a fully connected layer, with a row of weights for each output.
type linear struct {
	weights, bias []float32
}

func (r *reader) linear(name string, outputs, inputs int) linear {
	return linear{r.tensor(name+".weight", outputs, inputs), r.tensor(name+".bias", outputs)}
}

func unbiasedLinear(weights []float32, outputs int) linear {
	return linear{weights, make([]float32, outputs)}
}

func (l linear) size() (outputs, inputs int) { return len(l.bias), len(l.weights) / len(l.bias) }

// every returns the layer that has each step-th output, from first on.
func (l linear) every(first, step int) (part linear) {
	outputs, inputs := l.size()
	for o := first; o < outputs; o += step {
		part.weights, part.bias = append(part.weights, l.weights[o*inputs:][:inputs]...), append(part.bias, l.bias[o])
	}
	return part
}

// columns returns the weights of count inputs, from first on.
func (l linear) columns(first, count int) (weights []float32) {
	_, inputs := l.size()
	for row := range slices.Chunk(l.weights, inputs) {
		weights = append(weights, row[first:first+count]...)
	}
	return weights
}

// after returns the layer that applies inner, and then l.
func (l linear) after(inner linear) linear {
	outputs, between := l.size()
	_, inputs := inner.size()
	matrix := func(data []float32, rows, columns int) blas32.General {
		return blas32.General{Rows: rows, Cols: columns, Stride: columns, Data: data}
	}
	both, outer := linear{make([]float32, outputs*inputs), slices.Clone(l.bias)}, matrix(l.weights, outputs, between)
	blas32.Gemm(blas.NoTrans, blas.NoTrans, 1, outer, matrix(inner.weights, between, inputs), 0, matrix(both.weights, outputs, inputs))
	blas32.Gemm(blas.NoTrans, blas.NoTrans, 1, outer, matrix(inner.bias, between, 1), 1, matrix(both.bias, outputs, 1))
	return both
}

// apply adds the layer to a graph, in float32.
func (l linear) apply(g *onnx.Graph, x string) string {
	outputs, inputs := l.size()
	transposed := make([]float32, len(l.weights))
	for o := range outputs {
		for i, w := range l.weights[o*inputs:][:inputs] {
			transposed[i*outputs+o] = significant(float64(w))
		}
	}
	x = g.Apply("MatMul", x, g.Constant(transposed, inputs, outputs))
	if slices.ContainsFunc(l.bias, func(b float32) bool { return b != 0 }) {
		x = g.Apply("Add", x, g.Constant(l.bias, outputs))
	}
	return x
}

// applyRounded is apply in 8 bits, with each output's weights scaled to reach
// the limit. The input is scaled at every run. A limit of 0 keeps float32.
func (l linear) applyRounded(g *onnx.Graph, x string, limit int) string {
	if limit == 0 {
		return l.apply(g, x)
	}
	outputs, inputs := l.size()
	transposed, steps := make([]int8, len(l.weights)), make([]float32, outputs)
	for o := range outputs {
		row := l.weights[o*inputs:][:inputs]
		steps[o] = max(slices.Max(row), -slices.Min(row), 1e-12) / float32(limit)
		for i, w := range row {
			transposed[i*outputs+o] = int8(math.RoundToEven(float64(w / steps[o])))
		}
	}
	return g.RuntimeNode("DynamicQuantizeMatMul",
		[]string{x, g.Bytes(transposed, inputs, outputs), g.Constant(steps, outputs), "", g.Constant(l.bias, outputs)})
}
