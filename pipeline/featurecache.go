package pipeline

import (
	"container/list"
	"sync"

	"github.com/tiepoint-sfm/tiepoint/internal/stage/result"
	"github.com/tiepoint-sfm/tiepoint/internal/stage/store"
)

// cachedPhotos is the size of cache that pairs are ordered for. A small one is
// enough, since reading a photo's features costs far less than matching them.
const cachedPhotos = 24

// featureCache keeps the features of the most recently used photos in memory.
type featureCache struct {
	store    *store.Store
	capacity int

	mutex  sync.Mutex
	recent list.List
	byKey  map[store.Key]*list.Element
}

type cachedFeatures struct {
	key  store.Key
	load func() (*result.Features, error)
}

func newFeatureCache(s *store.Store, capacity int) *featureCache {
	return &featureCache{store: s, capacity: capacity, byKey: map[store.Key]*list.Element{}}
}

// get reads outside the lock, and once however many workers ask.
func (c *featureCache) get(key store.Key) (*result.Features, error) { return c.loader(key)() }

func (c *featureCache) loader(key store.Key) func() (*result.Features, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	element, found := c.byKey[key]
	if !found {
		element = c.recent.PushFront(cachedFeatures{key, sync.OnceValues(func() (*result.Features, error) {
			return c.store.Features(key, store.Frames|store.Descriptors)
		})})
		c.byKey[key] = element
		if c.recent.Len() > c.capacity {
			delete(c.byKey, c.recent.Remove(c.recent.Back()).(cachedFeatures).key)
		}
	}
	c.recent.MoveToFront(element)
	return element.Value.(cachedFeatures).load
}
