package models

import (
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/convnet"
)

// nativeBatch is a whole number of tiles.
const nativeBatch = 4 * convnet.Tile

// native is an embedded network on our own kernels, which spare the runtime's
// copies between layers. It follows the graphs of train/export.py.
type native struct {
	layers *convnet.Network
	// stretchPenalty is the shape network's 1/MAX_STRETCH², and 0 for the descriptor.
	stretchPenalty float32
}

func newNative(graph []byte) (*native, error) {
	var (
		n     native
		stem  convnet.Stem
		convs []convnet.Conv
		head  convnet.Head
	)
	floats := onnx.Values[float32]
	for _, step := range onnx.Steps(graph) {
		switch in := step.Inputs; {
		case step.Operator == "LayerNormalization":
			stem.Epsilon = float32(step.Numbers["epsilon"])
		case step.Operator == "Conv":
			stem.Weights, stem.Bias = floats(in[1]), floats(in[2])
		case step.Operator == "QuantizeLinear":
			stem.Step = floats(in[1])[0]
		case step.Operator == "QLinearConv":
			before, scale, after := floats(in[1])[0], floats(in[4]), floats(in[6])[0]
			for i := range scale {
				scale[i] = before * scale[i] / after
			}
			convs = append(convs, convnet.Conv{
				Size: in[3].Shape[2], Stride: int(step.Numbers["strides"]),
				Weights: onnx.Values[int8](in[3]), Bias: onnx.Values[int32](in[8]), Scale: scale,
			})
		case step.Operator == "MatMulInteger":
			head.Weights = onnx.Values[int8](in[1])
		case step.Operator == "Mul" && head.Scale == nil:
			head.Scale = floats(in[1])
		case step.Operator == "Add" && head.Offset == nil:
			head.Offset = floats(in[1])
		case step.Operator == "Mul" && n.stretchPenalty == 0:
			n.stretchPenalty = floats(in[1])[0]
		}
	}
	var err error
	n.layers, err = convnet.New(stem, convs, head)
	return &n, err
}

func (n *native) run(dst, patches []float32) {
	n.layers.Run(dst, patches)
	if n.stretchPenalty == 0 {
		return
	}
	// Two values a patch become AffNet's three. Going backwards, none is overwritten unread.
	for i := len(dst)/3 - 1; i >= 0; i-- {
		a, b := dst[2*i], dst[2*i+1]
		length := a*a + b*b
		divisor := length*n.stretchPenalty + 1
		twice := 2 / float32(math.Sqrt(float64(divisor)))
		dst[3*i], dst[3*i+1], dst[3*i+2] = twice*a+length/divisor, twice*b, -length/divisor
	}
}
