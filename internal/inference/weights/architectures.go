package weights

import "fmt"

func affNet(b *builder) {
	b.standardize(unbiased, 0, 1e-6)
	b.features(16, 16, 32, 32, 64, 64)
	b.head(layer{conv: "features.19", biased: true}, 3)
	b.apply("Tanh")
}

func oriNet(b *builder) {
	b.standardize(unbiased, 0, 1e-6)
	b.features(16, 16, 32, 32, 64, 64)
	b.paddedHead(layer{conv: "features.19", biased: true}, 2)
	b.apply("Tanh")
	b.average(2)
}

func hardNet(b *builder) {
	b.standardize(unbiased, 0, 1e-6)
	b.features(32, 32, 64, 64, 128, 128)
	b.head(layer{conv: "features.19", norm: "features.20"}, 128)
	b.unitLength()
}

func hardNet8(b *builder) {
	b.standardize(unbiased, 0, 1e-7)
	b.features(32, 32, 64, 64, 128, 128, 256)
	b.head(layer{conv: "features.22", norm: "features.23"}, 512)
	b.unitLength()
	b.project("mean", "components", 128)
	b.unitLength()
}

func desDis(width int) func(*builder) {
	return func(b *builder) {
		b.standardize(biased, 1e-5*255*255, 0) // DesDis was trained on grey values from 0 to 1
		b.block(layer{conv: "layer1.1", norm: "layer1.2"}, width, 2)
		b.block(layer{conv: "layer2.0", norm: "layer2.1"}, 2*width, 2)
		b.block(layer{conv: "layer3.0", norm: "layer3.1"}, 4*width, 2)
		b.block(layer{conv: "layer3.3", norm: "layer3.4"}, 4*width, 1)
		b.head(layer{conv: "desc.1", biased: true, norm: "desc.2"}, 128)
		b.unitLength()
	}
}

// features adds the body of the HardNet family, whose third and fifth blocks
// halve the map.
func (b *builder) features(channels ...int) {
	for i, c := range channels {
		stride := 1
		if i == 2 || i == 4 {
			stride = 2
		}
		b.block(layer{conv: fmt.Sprint("features.", 3*i), norm: fmt.Sprint("features.", 3*i+1)}, c, stride)
	}
}
