package pairing

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tiepoint-sfm/tiepoint/feature"
	"github.com/tiepoint-sfm/tiepoint/internal/kernel/nearest"
)

const (
	centroids     = 256
	words         = centroids * centroids
	signatureBits = 40
)

// vocabulary gives a descriptor a word and a signature. The word is the pair of
// centroids nearest to its two halves, so a few hundred comparisons choose among
// 65,536 words. The signature tells on which side of the word's centre it
// lies, along some random directions.
type vocabulary struct {
	dim    int
	halves [2]feature.Descriptors
	// Each direction is the signed sum of a few dimensions.
	terms []term
	// centres holds the projection of each centroid.
	centres [2][]projection
}

type term struct{ bit, dimension, sign int32 }

type projection [signatureBits]int32

// learnVocabulary needs at least one sample.
func learnVocabulary(samples feature.Descriptors) *vocabulary {
	v := &vocabulary{dim: samples.Dim}
	rng := rand.New(rand.NewPCG(1, 2))
	for len(v.terms) < 3*signatureBits {
		for _, dimension := range rng.Perm(v.dim) {
			v.terms = append(v.terms, term{int32(len(v.terms) % signatureBits), int32(dimension), 2*rng.Int32N(2) - 1})
		}
	}
	for h := range v.halves {
		v.halves[h] = kMeans(half(samples, h), centroids, rng)
		v.centres[h] = make([]projection, v.halves[h].Len())
		for c := range v.centres[h] {
			whole := make([]int8, v.dim)
			copy(whole[h*(v.dim/2):], v.halves[h].Row(c))
			v.addProjection(&v.centres[h][c], whole)
		}
	}
	return v
}

// half copies the first or second half of each descriptor. An odd length gets a
// zero at the end of the first.
func half(d feature.Descriptors, h int) feature.Descriptors {
	part := feature.Descriptors{Dim: (d.Dim + 1) / 2}
	part.Data = make([]int8, d.Len()*part.Dim)
	bounds := [3]int{0, d.Dim / 2, d.Dim}
	for i := range d.Len() {
		copy(part.Row(i), d.Row(i)[bounds[h]:bounds[h+1]])
	}
	return part
}

func kMeans(samples feature.Descriptors, k int, rng *rand.Rand) feature.Descriptors {
	const rounds = 8
	means := feature.Descriptors{Dim: samples.Dim}
	for _, i := range rng.Perm(samples.Len())[:min(k, samples.Len())] {
		means.Data = append(means.Data, samples.Row(i)...)
	}
	for range rounds {
		sums, counts := make([]int32, len(means.Data)), make([]int, means.Len())
		found := nearest.Search(samples, means, 1, 0)
		for i := range samples.Len() {
			mean, _ := found.Forward.Best(i, nil)
			c := int(mean.Index)
			counts[c]++
			sum := sums[c*means.Dim:][:means.Dim]
			for d, value := range samples.Row(i) {
				sum[d] += int32(value)
			}
		}
		found.Release()
		for at, sum := range sums {
			if count := counts[at/means.Dim]; count > 0 {
				means.Data[at] = int8(math.Round(float64(sum) / float64(count)))
			}
		}
	}
	return means
}

func (v *vocabulary) addProjection(p *projection, descriptor []int8) {
	for _, t := range v.terms {
		p[t.bit] += t.sign * int32(descriptor[t.dimension])
	}
}

type code struct {
	word      uint64
	signature uint64
}

// encode returns a code for each word that occurs. The descriptors of one word
// share it, so that a repeated pattern counts once.
func (v *vocabulary) encode(d feature.Descriptors) []code {
	// Each key holds a word above the index of its descriptor.
	keys := make([]uint64, d.Len())
	for h, means := range v.halves {
		found := nearest.Search(half(d, h), means, 1, 0)
		for i := range keys {
			mean, _ := found.Forward.Best(i, nil)
			keys[i] = keys[i]*centroids + uint64(mean.Index)
		}
		found.Release()
	}
	for i := range keys {
		keys[i] = keys[i]<<32 | uint64(i)
	}
	slices.Sort(keys)

	codes := make([]code, 0, len(keys))
	for len(keys) > 0 {
		c := code{word: keys[0] >> 32}
		var sum projection
		var count int32
		for ; len(keys) > 0 && keys[0]>>32 == c.word; keys, count = keys[1:], count+1 {
			v.addProjection(&sum, d.Row(int(uint32(keys[0]))))
		}
		first, second := &v.centres[0][c.word/centroids], &v.centres[1][c.word%centroids]
		for bit := range sum {
			negative := uint32(sum[bit]-count*(first[bit]+second[bit])) >> 31
			c.signature |= uint64(negative) << bit
		}
		codes = append(codes, c)
	}
	return codes
}
