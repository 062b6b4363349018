package pairing

import (
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
	"github.com/tiepoint-sfm/tiepoint/internal/system/workers"
)

// RetrievalFeatures is the most descriptors of a photo that retrieval reads.
const RetrievalFeatures = 2000

// The index holds fewer, which bounds its memory at about 7 kB a photo.
const indexedFeatures = 800

// Retrieval pairs photos that look alike.
type Retrieval struct {
	// Neighbors is the number of most similar photos that each is paired with.
	Neighbors int
}

// NewRetrieval returns the defaults.
func NewRetrieval() Retrieval { return Retrieval{Neighbors: 30} }

// Choose implements [Method].
func (r Retrieval) Choose(ctx context.Context, photos *Photos) (Plan, error) {
	similar, err := photos.similar(ctx, indices(len(photos.Names)), r.Neighbors, nil)
	if err != nil {
		return Plan{}, err
	}
	pairs := similar.neighbors().pairs(r.Neighbors)
	return Plan{pairs, fmt.Sprintf("Chose %d pairs by retrieval, from the %d photos most similar to each.", len(pairs), r.Neighbors)}, nil
}

// index is an inverted file, scored by the aggregated selective match kernel
// (ASMK; Tolias, Avrithis and Jégou, 2013).
type index struct {
	// vocabulary is nil if no photo has a descriptor.
	vocabulary *vocabulary
	// lists holds, for each word, the photos that have it, each above its signature.
	lists [][]uint64
	// sizes is the number of words of each photo.
	sizes []int32
}

const maxIndexed = 1 << (64 - signatureBits)

// selectivity weighs two signatures by the number of bits in which they differ.
var selectivity = func() (weights [65]float32) {
	for differing := range weights {
		if cosine := 1 - 2*float32(differing)/signatureBits; cosine > 0.2 {
			weights[differing] = cosine * cosine * cosine
		}
	}
	return weights
}()

func (x *index) add(photo int, codes []code) {
	x.sizes[photo] = int32(len(codes))
	for _, c := range codes {
		list := x.lists[c.word]
		if len(list) == cap(list) { // append would double it
			list = append(make([]uint64, 0, len(list)+len(list)/8+2), list...)
		}
		x.lists[c.word] = append(list, uint64(photo)<<signatureBits|c.signature)
	}
}

// rankings has an entry for each photo, empty if it was no query.
type rankings []ranking

func (r rankings) neighbors() neighbors {
	lists := make(neighbors, len(r))
	for i := range r {
		lists[i] = r[i].photos()
	}
	return lists
}

// similar ranks, for each query, the k most similar of the photos that allowed
// accepts, or of all others if it is nil.
func (p *Photos) similar(ctx context.Context, queries []int32, k int, allowed func(query, photo int32) bool) (rankings, error) {
	return p.rank(ctx, queries, func(int32) int { return k }, allowed)
}

// rank is similar with a length of its own for each query's ranking.
func (p *Photos) rank(ctx context.Context, queries []int32, length func(query int32) int, allowed func(query, photo int32) bool) (rankings, error) {
	if p.index == nil {
		index, err := p.buildIndex(ctx)
		if err != nil {
			return nil, err
		}
		p.index = index
	}
	result := make(rankings, len(p.Names))
	if p.index.vocabulary == nil {
		return result, nil
	}
	return result, p.each(ctx, len(queries), func(q int) error {
		query := queries[q]
		codes, err := p.encode(p.index.vocabulary, int(query), RetrievalFeatures)
		r := ranking{k: length(query)}
		for photo, score := range p.index.scores(codes) {
			photo, score := int32(photo), float64(score)
			if score > 0 && photo != query && r.admits(score) && (allowed == nil || allowed(query, photo)) {
				r.offer(photo, score)
			}
		}
		result[query] = r
		return err
	})
}

// scores returns each photo's similarity to a query. Rare words count more.
func (x *index) scores(codes []code) []float32 {
	scores := make([]float32, len(x.sizes))
	for _, c := range codes {
		list := x.lists[c.word]
		rarity := float32(math.Log(float64(len(x.sizes)+2) / float64(len(list)+1)))
		for _, entry := range list {
			differing := bits.OnesCount64((entry ^ c.signature) & (1<<signatureBits - 1))
			scores[entry>>signatureBits] += rarity * selectivity[differing]
		}
	}
	for photo, score := range scores {
		if score > 0 {
			scores[photo] /= float32(math.Sqrt(float64(x.sizes[photo]) * float64(len(codes))))
		}
	}
	return scores
}

func (p *Photos) buildIndex(ctx context.Context) (*index, error) {
	if len(p.Names) > maxIndexed {
		return nil, fmt.Errorf("%d photos are too many for retrieval (the limit is %d): split the set", len(p.Names), maxIndexed)
	}
	x := &index{sizes: make([]int32, len(p.Names))}
	samples, err := p.sample(ctx)
	if err != nil || samples.Len() == 0 {
		return x, err
	}
	x.vocabulary, x.lists = learnVocabulary(samples), make([][]uint64, words)
	const batch = 256
	for start := 0; start < len(p.Names); start += batch {
		codes := make([][]code, min(batch, len(p.Names)-start))
		err := p.each(ctx, len(codes), func(k int) (err error) {
			codes[k], err = p.encode(x.vocabulary, start+k, indexedFeatures)
			return err
		})
		if err != nil {
			return nil, err
		}
		for k := range codes {
			x.add(start+k, codes[k])
		}
	}
	return x, nil
}

// sample gathers descriptors to learn from. It strides through the photos, and
// goes round again if too many of them are blank.
func (p *Photos) sample(ctx context.Context) (samples feature.Descriptors, err error) {
	const photos, perPhoto = 128, 128
	stride := (len(p.Names) + photos - 1) / photos
	for first := 0; first < stride && samples.Len() < photos*perPhoto/4; first++ {
		for i := first; i < len(p.Names); i += stride {
			if err := ctx.Err(); err != nil {
				return samples, err
			}
			d, err := p.descriptors(i, indexedFeatures, samples.Dim)
			if err != nil {
				return samples, err
			}
			for k := range min(perPhoto, d.Len()) {
				samples.Dim = d.Dim
				samples.Data = append(samples.Data, d.Row(k*d.Len()/min(perPhoto, d.Len()))...)
			}
		}
	}
	return samples, nil
}

func (p *Photos) encode(v *vocabulary, i, limit int) ([]code, error) {
	d, err := p.descriptors(i, limit, v.dim)
	if err != nil || d.Len() == 0 {
		return nil, err
	}
	return v.encode(d), nil
}

// descriptors returns the first ones of photo i, whose length must be dim unless that is 0.
func (p *Photos) descriptors(i, limit, dim int) (feature.Descriptors, error) {
	set, err := p.Features(i)
	if err != nil {
		return feature.Descriptors{}, err
	}
	d := set.Descriptors
	if d.Len() > 0 && (dim != 0 && d.Dim != dim || d.Dim > nearest.MaxDim) {
		return d, fmt.Errorf("%s: its descriptors, of length %d, cannot be compared with the others: extract all photos with one descriptor", p.Names[i], d.Dim)
	}
	d.Data = d.Data[:min(limit, d.Len())*d.Dim]
	return d, nil
}

// each calls work for 0 to n-1 in parallel, and stops at the first error.
func (p *Photos) each(ctx context.Context, n int, work func(k int) error) error {
	return workers.Each(ctx, max(p.Threads, 1), n, func(_ context.Context, k int) error { return work(k) })
}
