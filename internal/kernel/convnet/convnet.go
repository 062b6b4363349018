// Package convnet runs small 8-bit convolutional networks on 32x32 patches, with
// the arithmetic of ONNX's QLinearConv.
//
// A tile of patches goes through all layers together. Activations are bytes with
// channels last, a fixed stride from patch to patch, so that a kernel reads the
// same pixel of every patch through one pointer and needs no im2col.
package convnet

import (
	"errors"
	"math"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/internal/kernel/simd"
)

// Tile is the number of patches that are computed at once.
const Tile = 12

const (
	patchSide = 32
	patchLen  = patchSide * patchSide
	// The stem's filters are stemSize pixels wide, at a stride of two.
	stemSize, stemSide, stemChannels = 4, 15, 16
	// patchStride holds the largest activation. As an odd number of cache lines,
	// it puts the patches in different sets of the cache.
	patchStride = 57 * 64
	// block is the number of output channels that a kernel computes at once.
	block = 32
)

// Stem is the first layer, in float32. It scales a patch to zero mean and unit
// variance, convolves it, and rounds to bytes.
type Stem struct {
	// Epsilon is added to the variance.
	Epsilon float32
	// Weights are indexed by channel, row and column.
	Weights, Bias []float32
	// Step is the value of one unit of the output.
	Step float32
}

// Conv is a convolution without padding. One whose filters are as long as its
// input, with a Size of 1, is a dense layer on that input with channels last.
type Conv struct {
	Size, Stride int
	// Weights are indexed by output channel, input channel, row and column.
	Weights []int8
	// Each output is (sum + Bias) · Scale, rounded to a byte.
	Bias  []int32
	Scale []float32
}

// Head is the last layer, a dense one.
type Head struct {
	// Weights are indexed by input and output.
	Weights []int8
	// Each output is sum · Scale + Offset.
	Scale, Offset []float32
}

// Network is safe for concurrent use.
type Network struct {
	stem    stem
	epsilon float64
	// layers ends with the head's.
	layers []layer
	head   Head
}

// stem holds the weights tap by tap, and the bias, in units of the output.
type stem struct {
	weights    [stemSize * stemSize][stemChannels]float32
	sums, bias [stemChannels]float32
}

// layer is a Conv laid out for the kernels.
type layer struct {
	size, stride, inSide, inChannels, outSide, outChannels int
	// weights are indexed by block, group of four inputs, channel of the block, and input of the group.
	weights []int8
	bias    []int32
	scale   []float32
}

var errShape = errors.New("the layers do not fit each other or the kernels")

// New lays out a network. All layers but the head need a multiple of 32 channels.
func New(first Stem, convs []Conv, head Head) (*Network, error) {
	n := &Network{epsilon: float64(first.Epsilon), head: head}
	if len(first.Weights) != len(n.stem.weights)*stemChannels || len(first.Bias) != stemChannels {
		return nil, errShape
	}
	for i, w := range first.Weights {
		channel, tap := i/len(n.stem.weights), i%len(n.stem.weights)
		n.stem.weights[tap][channel] = w / first.Step
		n.stem.sums[channel] += w / first.Step
		n.stem.bias[channel] = first.Bias[channel] / first.Step
	}
	side, channels := stemSide, stemChannels
	for _, c := range convs {
		outputs := len(c.Bias)
		if c.Size == 1 && len(c.Weights) == outputs*side*side*channels {
			side, channels = 1, side*side*channels
		}
		if c.Size < 1 || c.Size > side || c.Stride < 1 || outputs == 0 || outputs%block != 0 ||
			len(c.Scale) != outputs || len(c.Weights) != outputs*channels*c.Size*c.Size {
			return nil, errShape
		}
		l := layer{size: c.Size, stride: c.Stride, inSide: side, inChannels: channels, outChannels: outputs, bias: c.Bias, scale: c.Scale}
		l.outSide = (side-c.Size)/c.Stride + 1
		l.pack(outputs, func(output, input int) int8 {
			return c.Weights[(output*channels+input%channels)*c.Size*c.Size+input/channels]
		})
		n.layers, side, channels = append(n.layers, l), l.outSide, outputs
		if side*side*channels > patchStride {
			return nil, errShape
		}
	}
	inputs, outputs := side*side*channels, len(head.Scale)
	if outputs == 0 || len(head.Offset) != outputs || len(head.Weights) != inputs*outputs {
		return nil, errShape
	}
	padded := (outputs + block - 1) / block * block
	l := layer{size: 1, inSide: 1, inChannels: inputs, outSide: 1, outChannels: padded, bias: make([]int32, padded)}
	l.pack(outputs, func(output, input int) int8 { return head.Weights[input*outputs+output] })
	n.layers = append(n.layers, l)
	return n, nil
}

// inputs returns the length of a filter.
func (l *layer) inputs() int { return l.size * l.size * l.inChannels }

// pack takes the inputs of a filter in the order of row, column and channel.
func (l *layer) pack(outputs int, weight func(output, input int) int8) {
	l.weights = make([]int8, l.outChannels*l.inputs())
	for output := range outputs {
		for input := range l.inputs() {
			l.weights[output/block*block*l.inputs()+input/4*4*block+output%block*4+input%4] = weight(output, input)
		}
	}
}

// window describes a filter's inputs to a kernel: some rows of bytes, a stride apart.
type window struct{ rows, rowLength, rowStride int }

func (l *layer) window() window {
	return window{l.size, l.size * l.inChannels, l.inSide * l.inChannels}
}

// Outputs returns the length of the vector for one patch.
func (n *Network) Outputs() int { return len(n.head.Scale) }

type buffers struct {
	activations [2][Tile * patchStride]uint8
	sums        [Tile][block]int32
}

var bufferPool = sync.Pool{New: func() any { return new(buffers) }}

// Run writes the vector of each patch to dst.
func (n *Network) Run(dst, patches []float32) {
	b := bufferPool.Get().(*buffers)
	defer bufferPool.Put(b)
	for len(patches) >= patchLen {
		// The rest of a short tile works on old bytes, and is not read.
		count := min(Tile, len(patches)/patchLen)
		from, to := b.activations[0][:], b.activations[1][:]
		for i := range count {
			n.runStem(from[i*patchStride:], (*[patchLen]float32)(patches[i*patchLen:]))
		}
		for i := range len(n.layers) - 1 {
			n.layers[i].run(to, from)
			from, to = to, from
		}
		n.runHead(dst[:count*n.Outputs()], from, &b.sums)
		dst, patches = dst[count*n.Outputs():], patches[count*patchLen:]
	}
}

// runStem normalises after the convolution, which is linear.
func (n *Network) runStem(dst []uint8, patch *[patchLen]float32) {
	sum, squares := simd.Sums(patch[:])
	mean := sum / patchLen
	gain := 1 / math.Sqrt(max(0, squares/patchLen-mean*mean)+n.epsilon)
	var offset [stemChannels]float32
	for c := range offset {
		offset[c] = n.stem.bias[c] - float32(gain*mean)*n.stem.sums[c]
	}
	stemKernel((*[patchStride]uint8)(dst), patch, &n.stem, &offset, float32(gain))
}

func (l *layer) run(dst, src []uint8) {
	for first := 0; first < l.outChannels; first += block {
		weights := l.weights[first*l.inputs():][:block*l.inputs()]
		bias, scale := (*[block]int32)(l.bias[first:]), (*[block]float32)(l.scale[first:])
		for y := range l.outSide {
			for x := range l.outSide {
				convKernel(dst[(y*l.outSide+x)*l.outChannels+first:], src[(y*l.inSide+x)*l.stride*l.inChannels:], weights, l.window(), bias, scale)
			}
		}
	}
}

func (n *Network) runHead(dst []float32, src []uint8, sums *[Tile][block]int32) {
	l, outputs := &n.layers[len(n.layers)-1], n.Outputs()
	for first := 0; first < outputs; first += block {
		sumKernel(sums, src, l.weights[first*l.inputs():][:block*l.inputs()], l.window(), (*[block]int32)(l.bias))
		for i := range len(dst) / outputs {
			for c := first; c < min(first+block, outputs); c++ {
				dst[i*outputs+c] = float32(float32(sums[i][c-first])*n.head.Scale[c]) + n.head.Offset[c]
			}
		}
	}
}
