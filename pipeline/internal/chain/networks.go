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
	opened  []*models.Network
	err     error
}

func (s *networkSet) open(name string) *models.Network { return s.add(models.Open, name) }

func (s *networkSet) openFile(path string) *models.Network { return s.add(models.OpenFile, path) }

func (s *networkSet) add(open func(context.Context, string, models.Options) (*models.Network, error), name string) *models.Network {
	if s.err != nil {
		return nil
	}
	var network *models.Network
	if network, s.err = open(s.ctx, name, s.options); s.err == nil {
		s.opened = append(s.opened, network)
	}
	return network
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
