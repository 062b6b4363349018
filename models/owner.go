package models

import (
	"context"
	"fmt"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/models/internal/session"
)

// owner holds what an [Extractor] or a [Matcher] has in ONNX Runtime.
type owner struct {
	name, digest string
	running      sync.RWMutex // keeps Close from freeing what a run uses
	free         func() error // nil once closed
}

// load takes over the graphs that open puts into a group.
func (n *owner) load(ctx context.Context, o Options, open func(*session.Group)) error {
	options, err := sessionOptions(ctx, o)
	if err != nil {
		return err
	}
	defer options.Destroy() //nolint:errcheck // fails only when called twice
	// The runtime would plan, and keep, a block of memory for every shape that it sees.
	group := &session.Group{Options: options, Err: options.SetMemPattern(false)}
	if open(group); group.Err != nil {
		_ = group.Close()
		return fmt.Errorf("cannot load %s: %w", n.name, group.Err)
	}
	n.free = group.Close
	return nil
}

func (n *owner) run(ctx context.Context, work func() error) error {
	n.running.RLock()
	defer n.running.RUnlock()
	if n.free == nil {
		return fmt.Errorf("%s is closed", n.name)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := work(); err != nil {
		return fmt.Errorf("%s: %w", n.name, err)
	}
	return nil
}

// Digest identifies the weights, as hexadecimal text. It is the same on every machine.
func (n *owner) Digest() string { return n.digest }

// Close waits for runs in progress and frees the network's memory.
func (n *owner) Close() error {
	n.running.Lock()
	defer n.running.Unlock()
	free := n.free
	if n.free = nil; free == nil {
		return nil
	}
	return free()
}
