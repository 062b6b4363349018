package models

import (
	"errors"
	"fmt"
	"sync"

	ort "github.com/yalue/onnxruntime_go"
)

const (
	patchSide  = 32
	patchLen   = patchSide * patchSide
	maxOutputs = 1024
)

// Network maps each 32x32 patch to a vector. It is safe for concurrent use,
// and each call runs on its caller's thread.
type Network struct {
	name, digest string
	// Every run has this many patches, padded if need be. The runtime picks
	// kernels by shape, so a patch's result cannot depend on the others.
	batch       int
	outputShape ort.Shape
	// native, if set, runs in place of the session.
	native *native

	running sync.RWMutex                // keeps Close from freeing what a run uses
	session *ort.DynamicAdvancedSession // nil once closed

	pool sync.Mutex
	idle []tensors
}

// tensors are the input and output of one run.
type tensors struct{ input, output *ort.Tensor[float32] }

// newNetwork takes over the session, and runs it once to learn its output's shape.
func newNetwork(name string, session *ort.DynamicAdvancedSession, batch int, digest string) (*Network, error) {
	n := &Network{name: name, digest: digest, batch: batch, session: session}
	if err := n.probe(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot run %s on %d patches: %w", name, batch, err), n.Close())
	}
	return n, nil
}

func (n *Network) probe() error {
	input, err := n.newInput()
	if err != nil {
		return err
	}
	outputs := []ort.Value{nil}
	if err := errors.Join(n.session.Run([]ort.Value{input}, outputs), input.Destroy()); err != nil {
		return err
	}
	n.outputShape = outputs[0].GetShape()
	if shape := n.outputShape; len(shape) < 2 || shape[0] != int64(n.batch) || n.Outputs() < 1 || n.Outputs() > maxOutputs {
		err = fmt.Errorf("its output has the shape %v, not a row of 1 to %d values for each patch", shape, maxOutputs)
	}
	return errors.Join(err, outputs[0].Destroy())
}

func (n *Network) newInput() (*ort.Tensor[float32], error) {
	return ort.NewEmptyTensor[float32](ort.NewShape(int64(n.batch), 1, patchSide, patchSide))
}

// Digest identifies the network's graph and weights, as hexadecimal text. It
// is the same on every machine.
func (n *Network) Digest() string { return n.digest }

// Outputs returns the length of the vector for one patch.
func (n *Network) Outputs() int { return int(n.outputShape.FlattenedSize()) / n.batch }

// Batch returns the number of patches that are computed at once. Run wastes no
// work on a multiple of it.
func (n *Network) Batch() int {
	if n.native != nil {
		return nativeBatch
	}
	return n.batch
}

// Run writes the vector of each patch to dst. A patch is 32 rows of 32 grey
// values from 0 to 255.
func (n *Network) Run(dst, patches []float32) error {
	count := len(patches) / patchLen
	if len(patches) != count*patchLen || len(dst) != count*n.Outputs() {
		return fmt.Errorf("%s takes %d values and gives %d for each patch, but was handed %d and room for %d",
			n.name, patchLen, n.Outputs(), len(patches), len(dst))
	}
	n.running.RLock()
	defer n.running.RUnlock()
	if n.session == nil {
		return fmt.Errorf("%s is closed", n.name)
	}
	if n.native != nil {
		n.native.run(dst, patches)
		return nil
	}
	t, err := n.borrow()
	if err != nil {
		return err
	}
	defer n.giveBack(t)
	input, output := t.input.GetData(), t.output.GetData()
	for len(patches) > 0 {
		filled := copy(input, patches)
		clear(input[filled:])
		if err := n.session.Run([]ort.Value{t.input}, []ort.Value{t.output}); err != nil {
			return fmt.Errorf("cannot run %s: %w", n.name, err)
		}
		patches, dst = patches[filled:], dst[copy(dst, output):]
	}
	return nil
}

func (n *Network) borrow() (t tensors, err error) {
	n.pool.Lock()
	defer n.pool.Unlock()
	if last := len(n.idle) - 1; last >= 0 {
		t, n.idle = n.idle[last], n.idle[:last]
		return t, nil
	}
	if t.input, err = n.newInput(); err != nil {
		return t, err
	}
	if t.output, err = ort.NewEmptyTensor[float32](n.outputShape); err != nil {
		return t, errors.Join(err, t.input.Destroy())
	}
	return t, nil
}

func (n *Network) giveBack(t tensors) {
	n.pool.Lock()
	defer n.pool.Unlock()
	n.idle = append(n.idle, t)
}

// Close waits for runs in progress and frees the network's memory.
func (n *Network) Close() error {
	n.running.Lock()
	defer n.running.Unlock()
	if n.session == nil {
		return nil
	}
	err := n.session.Destroy()
	for _, t := range n.idle {
		err = errors.Join(err, t.input.Destroy(), t.output.Destroy())
	}
	n.session, n.idle = nil, nil
	return err
}
