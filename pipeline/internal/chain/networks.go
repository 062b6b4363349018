package chain

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/models"
)

// networkSet opens the networks of a pipeline. After a failure it opens no
// more, and keeps the error.
type networkSet struct {
	ctx     context.Context
	options models.Options
	opened  []network
	err     error
}

type network interface {
	Digest() string
	Close() error
}

func (s *networkSet) open(name string) *models.Network {
	return keep(s, func() (*models.Network, error) { return models.Open(s.ctx, name, s.options) })
}

func (s *networkSet) openFile(path string) *models.Network {
	return keep(s, func() (*models.Network, error) { return models.OpenFile(s.ctx, path, s.options) })
}

func keep[N network](s *networkSet, open func() (N, error)) (opened N) {
	if s.err != nil {
		return opened
	}
	if opened, s.err = open(); s.err == nil {
		s.opened = append(s.opened, opened)
	}
	return opened
}

func (s *networkSet) digests() []string {
	digests := make([]string, len(s.opened))
	for i, network := range s.opened {
		digests[i] = network.Digest()
	}
	return digests
}

func (s *networkSet) close() {
	for _, network := range s.opened {
		_ = network.Close()
	}
	s.opened = nil
}
