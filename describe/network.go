package describe

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
)

// A Network maps each patch, as [Pyramid.Sample] gives it, to a vector. The
// networks of package models are such.
type Network interface {
	// Outputs returns the length of one vector.
	Outputs() int
	// Batch returns the number of patches that Run likes best.
	Batch() int
	// Run writes the vector of each patch to dst. It is called concurrently.
	Run(dst, patches []float32) error
}

// NetworkShaper is the [Shaper] that asks a network about each keypoint's
// square patch.
//
// Three outputs are AffNet's, and mean the shape [1+y0 0; y1 1+y2]. Two mean
// the symmetric shape [1+y0 y1; y1 1-y0], which turns exactly with the image.
type NetworkShaper struct{ Network Network }

// Shape implements [Shaper].
func (s NetworkShaper) Shape(ctx context.Context, p *Pyramid, keypoints []feature.Keypoint) ([]feature.Frame, error) {
	if n := s.Network.Outputs(); n != 2 && n != 3 {
		return nil, fmt.Errorf("a shape network has 2 or 3 outputs, not %d", n)
	}
	frames := squares(keypoints)
	return frames, infer(ctx, s.Network, p, frames, func(i int, y []float32) {
		y0, y1 := float64(y[0]), float64(y[1])
		if len(y) == 3 {
			frames[i] = shaped(keypoints[i], [4]float64{1 + y0, 0, y1, 1 + float64(y[2])})
		} else {
			frames[i] = shaped(keypoints[i], [4]float64{1 + y0, y1, y1, 1 - y0})
		}
	})
}

// NetworkOrienter is the [Orienter] that asks a network, such as OriNet, for
// the sine and cosine of each patch's angle.
type NetworkOrienter struct{ Network Network }

// Orient implements [Orienter].
func (o NetworkOrienter) Orient(ctx context.Context, p *Pyramid, frames []feature.Frame) ([]feature.Frame, error) {
	if n := o.Network.Outputs(); n != 2 {
		return nil, fmt.Errorf("an orientation network has 2 outputs, not %d", n)
	}
	oriented := make([]feature.Frame, len(frames))
	return oriented, infer(ctx, o.Network, p, frames, func(i int, y []float32) {
		// OriNet counts anticlockwise, with y up.
		oriented[i] = turned(frames[i], -math.Atan2(float64(y[0]), float64(y[1])))
	})
}

// NetworkDescriber is the [Describer] that scales a network's outputs to one
// length and rounds them.
type NetworkDescriber struct{ Network Network }

// Describe implements [Describer].
func (d NetworkDescriber) Describe(ctx context.Context, p *Pyramid, frames []feature.Frame) (feature.Descriptors, error) {
	dim := d.Network.Outputs()
	descriptors := feature.Descriptors{Dim: dim, Data: make([]int8, dim*len(frames))}
	return descriptors, infer(ctx, d.Network, p, frames, func(i int, y []float32) {
		feature.Quantize(descriptors.Row(i), y)
	})
}

var batchPool = sync.Pool{New: func() any { return new([]float32) }}

// infer hands use the network's vector for each frame, perhaps from several
// goroutines. It samples one batch at a time, so that patches stay in the cache.
func infer(ctx context.Context, network Network, p *Pyramid, frames []feature.Frame, use func(i int, y []float32)) error {
	batch, dim := max(1, network.Batch()), network.Outputs()
	return workers.Share(ctx, (len(frames)+batch-1)/batch, func(index int) error {
		buffer := batchPool.Get().(*[]float32)
		defer batchPool.Put(buffer)
		*buffer = slices.Grow(*buffer, batch*(patchLen+dim))
		first := index * batch
		n := min(batch, len(frames)-first)
		patches, vectors := (*buffer)[:n*patchLen], (*buffer)[n*patchLen:n*(patchLen+dim)]
		p.Sample(patches, frames[first:first+n])
		if err := network.Run(vectors, patches); err != nil {
			return err
		}
		for i := range n {
			use(first+i, vectors[i*dim:(i+1)*dim])
		}
		return nil
	})
}
