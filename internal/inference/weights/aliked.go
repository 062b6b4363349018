package weights

import (
	"context"
	"fmt"
	"math"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

// The sizes of ALIKED-N(16).
const (
	ALIKEDWidth   = 128             // of a pixel's feature, and of a descriptor
	ALIKEDLevel   = ALIKEDWidth / 4 // what each level adds to a feature
	ALIKEDStem    = 16              // channels of the first block
	ALIKEDShares  = 8               // channels of the score head's first layer
	ALIKEDSamples = 16              // places that a descriptor reads
)

// ALIKED is the extractor of Zhao et al. (IEEE TIM 2023), cut into graphs so
// that its map of 128 channels at full resolution never exists.
//
// That map stacks four levels, at 1, 1/2, 1/8 and 1/32 of the resolution. The
// score head starts with a linear layer, which commutes with enlarging them, so
// each level gives its share of that layer at its own resolution. Descriptors
// need the map at a few pixels, which are given as two matrices: the first
// block's output [pixels, 16], and the three coarser levels [pixels, 96].
//
// Levels are [1, height, width, channels]; other maps have the channels first.
type ALIKED struct {
	// Digest identifies the checkpoint.
	Digest string
	// Fine maps an image to the first block's output, its share, the second
	// level, its share, and the input of Coarse.
	Fine onnx.File
	// Coarse gives the third level, its share, the fourth level and its share.
	// Its second input is the farthest that the third block may look.
	Coarse onnx.File
	// Score maps the sum of the shares to scores.
	Score onnx.File
	// Offsets maps the 3x3 pixels around each keypoint to where its samples
	// lie: all x, then all y.
	Offsets onnx.File
	// Describe maps the four pixels around each sample, and their weights
	// [samples, 1, 4], to descriptors of any length.
	Describe onnx.File
}

// LoadALIKED obtains the checkpoint and converts it.
func LoadALIKED(ctx context.Context, log func(string)) (graphs *ALIKED, err error) {
	n, _ := Named("aliked")
	err = n.load(ctx, log, func(data []byte) error {
		return n.read(data, func(r *reader) {
			graphs = buildALIKED(r)
			graphs.Digest = fetch.Checksum(data)
		})
	})
	return graphs, err
}

func buildALIKED(r *reader) *ALIKED {
	graph := func(build func(*alikedBuilder) onnx.File) onnx.File { return build(&alikedBuilder{reader: r}) }
	return &ALIKED{
		Fine: graph((*alikedBuilder).fine), Coarse: graph((*alikedBuilder).coarse), Score: graph((*alikedBuilder).score),
		Offsets: graph((*alikedBuilder).offsets), Describe: graph((*alikedBuilder).describe),
	}
}

type alikedBuilder struct {
	*reader
	onnx.Graph
}

func (b *alikedBuilder) fine() onnx.File {
	x := b.selu(b.convolve(b.Input(1, 3, -1, -1), b.normalized("block1.conv1", "block1.bn1", ALIKEDStem, 3), 3))
	first := b.selu(b.convolve(x, b.normalized("block1.conv2", "block1.bn2", ALIKEDStem, ALIKEDStem), 3))
	second := b.residual("block2", b.pool(first, 2), 32, ALIKEDStem, "")
	_, firstShare := b.level(1, first, ALIKEDStem)
	level, share := b.level(2, second, 32)
	return b.File(b.channelsLast(first), firstShare, b.channelsLast(level), share, b.pool(second, 4))
}

func (b *alikedBuilder) coarse() onnx.File {
	x, reach := b.Input(1, 32, -1, -1), b.Reshape(b.Input(1))
	third := b.residual("block3", x, 64, 32, reach)
	fourth := b.residual("block4", b.pool(third, 4), 128, 64, b.Apply("Mul", reach, b.Scalar(0.25)))
	third, thirdShare := b.level(3, third, 64)
	fourth, fourthShare := b.level(4, fourth, 128)
	return b.File(b.channelsLast(third), thirdShare, b.channelsLast(fourth), fourthShare)
}

func (b *alikedBuilder) score() onnx.File {
	x, inputs := b.Input(1, ALIKEDShares, -1, -1), ALIKEDShares
	for i, outputs := range []int{4, 4, 1} {
		x, inputs = b.convolve(b.selu(x), b.filters(fmt.Sprint("score_head.", 2*i+2), outputs, inputs, 3), 3), outputs
	}
	return b.File(b.Apply("Sigmoid", x))
}

func (b *alikedBuilder) offsets() onnx.File {
	const outputs, pixels = 2 * ALIKEDSamples, 9
	first := b.biased("desc_head.offset_conv.0", outputs, ALIKEDWidth, 3)
	byPixel := make([]float32, len(first.weights))
	for i, w := range first.weights {
		output, channel, pixel := i/(ALIKEDWidth*pixels), i/pixels%ALIKEDWidth, i%pixels
		byPixel[(output*pixels+pixel)*ALIKEDWidth+channel] = w
	}
	features, inverseLengths := b.features()
	x := linear{byPixel, first.bias}.apply(&b.Graph, b.Reshape(b.Apply("Mul", features, inverseLengths), -1, pixels*ALIKEDWidth))
	return b.File(b.biased("desc_head.offset_conv.2", outputs, outputs, 1).apply(&b.Graph, b.selu(x)))
}

func (b *alikedBuilder) describe() onnx.File {
	features, inverseLengths := b.features()
	blend := b.Apply("Mul", b.Input(-1, 1, 4), b.Reshape(inverseLengths, -1, 1, 4))
	x := b.Reshape(b.Apply("MatMul", blend, b.Reshape(features, -1, 4, ALIKEDWidth)), -1, ALIKEDWidth)
	x = b.selu(b.filters("desc_head.sf_conv", ALIKEDWidth, ALIKEDWidth, 1).apply(&b.Graph, x))
	pooling := b.tensor("desc_head.agg_weights", ALIKEDSamples, ALIKEDWidth, ALIKEDWidth)
	return b.File(b.Apply("MatMul", b.Reshape(x, -1, ALIKEDSamples*ALIKEDWidth), b.Constant(pooling, ALIKEDSamples*ALIKEDWidth, ALIKEDWidth)))
}

// features adds the two inputs that describe pixels. It returns the pixels'
// features, and what brings each to unit length.
func (b *alikedBuilder) features() (features, inverseLengths string) {
	first := b.selu(b.filters("conv1", ALIKEDLevel, ALIKEDStem, 1).apply(&b.Graph, b.Input(-1, ALIKEDStem)))
	features = b.Node("Concat", []string{first, b.Input(-1, 3*ALIKEDLevel)}, onnx.Int("axis", 1))
	squares := b.Apply("ReduceSum", b.Apply("Mul", features, features), b.Integers(1))
	return features, b.Apply("Reciprocal", b.Apply("Sqrt", b.Apply("Max", squares, b.Scalar(1e-24))))
}

// level returns one of the four levels, counted from 1, and its share.
func (b *alikedBuilder) level(number int, x string, inputs int) (level, share string) {
	level = b.selu(b.convolve(x, b.filters(fmt.Sprint("conv", number), ALIKEDLevel, inputs, 1), 1))
	part := b.filters("score_head.0", ALIKEDShares, ALIKEDWidth, 1).columns((number-1)*ALIKEDLevel, ALIKEDLevel)
	return level, b.convolve(level, unbiasedLinear(part, ALIKEDShares), 1)
}

// residual adds a block. With a reach, its convolutions are deformable.
func (b *alikedBuilder) residual(block, x string, outputs, inputs int, reach string) string {
	layer := func(x, number string, inputs int) string {
		conv, norm := block+".conv"+number, block+".bn"+number
		if reach == "" {
			return b.convolve(x, b.normalized(conv, norm, outputs, inputs), 3)
		}
		offsets := b.Apply("Clip", b.convolve(x, b.biased(conv+".offset_conv", 2*9, inputs, 3), 3), b.Apply("Neg", reach), reach)
		l := b.normalized(conv+".regular_conv", norm, outputs, inputs)
		return b.Node("DeformConv", []string{x, b.Constant(l.weights, outputs, inputs, 3, 3), offsets, b.Constant(l.bias, outputs)},
			onnx.Ints("kernel_shape", 3, 3), onnx.Ints("pads", 1, 1, 1, 1))
	}
	y := layer(b.selu(layer(x, "1", inputs)), "2", outputs)
	return b.selu(b.Apply("Add", y, b.convolve(x, b.biased(block+".downsample", outputs, inputs, 1), 1)))
}

func (b *alikedBuilder) filters(conv string, outputs, inputs, side int) linear {
	return unbiasedLinear(b.tensor(conv+".weight", outputs, inputs, side, side), outputs)
}

func (b *alikedBuilder) biased(conv string, outputs, inputs, side int) linear {
	return linear{b.filters(conv, outputs, inputs, side).weights, b.tensor(conv+".bias", outputs)}
}

// normalized returns 3x3 filters with their batch normalisation folded in.
func (b *alikedBuilder) normalized(conv, norm string, outputs, inputs int) linear {
	l := linear{b.filters(conv, outputs, inputs, 3).weights, b.tensor(norm+".bias", outputs)}
	gain, mean := b.tensor(norm+".weight", outputs), b.tensor(norm+".running_mean", outputs)
	for o, variance := range b.tensor(norm+".running_var", outputs) {
		if variance < 0 {
			b.err = fmt.Errorf("the tensor %s.running_var holds a negative variance", norm)
		}
		scale := float64(gain[o]) / math.Sqrt(float64(variance)+1e-5)
		l.bias[o] -= float32(float64(mean[o]) * scale)
		for i := o * inputs * 9; i < (o+1)*inputs*9; i++ {
			l.weights[i] = significant(float64(l.weights[i]) * scale)
		}
	}
	return l
}

func (b *alikedBuilder) convolve(x string, l linear, side int) string {
	outputs, taps := l.size()
	pad := side / 2
	return b.Node("Conv", []string{x, b.Constant(l.weights, outputs, taps/(side*side), side, side), b.Constant(l.bias, outputs)},
		onnx.Ints("kernel_shape", side, side), onnx.Ints("pads", pad, pad, pad, pad))
}

func (b *alikedBuilder) pool(x string, side int) string {
	return b.Node("AveragePool", []string{x}, onnx.Ints("kernel_shape", side, side), onnx.Ints("strides", side, side))
}

func (b *alikedBuilder) selu(x string) string { return b.Apply("Selu", x) }

func (b *alikedBuilder) channelsLast(x string) string {
	return b.Node("Transpose", []string{x}, onnx.Ints("perm", 0, 2, 3, 1))
}
