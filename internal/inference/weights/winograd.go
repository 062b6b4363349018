package weights

import "github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"

// Winograd's F(4x4, 3x3), as in Lavin and Gray (2016), makes a tile of 4x4
// outputs from 6x6 products in place of 144.
const tileSide, productSide = 4, 6

var (
	fromInput = [productSide][productSide]float32{
		{4, 0, -5, 0, 1, 0}, {0, -4, -4, 1, 1, 0}, {0, 4, -4, -1, 1, 0},
		{0, -2, -1, 2, 1, 0}, {0, 2, -1, -2, 1, 0}, {0, 4, 0, -5, 0, 1},
	}
	// fromFilter is in twenty-fourths. Whole numbers keep its products exact, and so the same on every CPU.
	fromFilter = [productSide][3]float64{{6, 0, 0}, {-4, -4, -4}, {-4, 4, -4}, {1, 2, 4}, {1, -2, 4}, {0, 0, 24}}
	toOutput   = [tileSide][productSide]float32{{1, 1, 1, 1, 1, 0}, {0, 1, -1, 2, -2, 0}, {0, 1, 1, 4, 4, 0}, {0, 1, -1, 8, -8, 1}}
)

// winogradPays holds for small maps with many channels, since both transforms
// are dense products over the whole map.
func (b *builder) winogradPays(stride int) bool {
	return stride == 1 && b.side == 2*tileSide && b.channels >= 128
}

// winograd adds a padded 3x3 convolution.
func (b *builder) winograd(weights, bias []float32, outputs int) {
	const products = productSide * productSide
	g, across, pixels := &b.graph, b.side/tileSide, b.side*b.side
	rows := products * across * across
	spread, gather := make([]float32, rows*pixels), make([]float32, rows*pixels)
	for row := range rows {
		product, tile := row/(across*across), row%(across*across)
		u, v := product/productSide, product%productSide
		for pixel := range pixels {
			y, x := pixel/b.side-tile/across*tileSide, pixel%b.side-tile%across*tileSide
			if min(x, y) >= -1 && max(x, y) <= tileSide {
				spread[row*pixels+pixel] = fromInput[u][y+1] * fromInput[v][x+1]
			}
			if min(x, y) >= 0 && max(x, y) < tileSide {
				gather[row*pixels+pixel] = toOutput[y][u] * toOutput[x][v]
			}
		}
	}
	filters := make([]float32, products*b.channels*outputs)
	for i := range len(weights) / 9 {
		output, input := i/b.channels, i%b.channels
		for product := range products {
			var sum float64
			for tap, w := range weights[9*i:][:9] {
				sum += fromFilter[product/productSide][tap/3] * fromFilter[product%productSide][tap%3] * float64(w)
			}
			filters[(product*b.channels+input)*outputs+output] = significant(sum / (24 * 24))
		}
	}

	x := g.Node("Gemm", []string{g.Constant(spread, rows, pixels), g.Reshape(b.value, -1, pixels)}, onnx.Int("transB", 1))
	x = g.Apply("MatMul", g.Reshape(x, products, -1, b.channels), g.Constant(filters, products, b.channels, outputs))
	x = g.Node("Gemm", []string{g.Reshape(x, rows, -1), g.Constant(gather, rows, pixels)}, onnx.Int("transA", 1))
	b.value = g.Apply("Add", g.Reshape(x, -1, outputs, b.side, b.side), g.Constant(bias, outputs, 1, 1))
}
