package weights

import (
	"context"
	"fmt"

	"github.com/tiepoint-sfm/tiepoint/internal/inference/onnx"
	"github.com/tiepoint-sfm/tiepoint/internal/system/fetch"
)

// LightGlue's sizes.
const (
	GlueLayers = 9
	GlueWidth  = 256
	GlueAngles = 32 // of the rotary encoding
	glueHeads  = 4
)

// LightGlue is the matcher of Lindenberger et al. (ICCV 2023), cut into graphs
// so that its caller can stop early, drop points and compute attention itself.
// Every value has the shape [1, points, n].
type LightGlue struct {
	// Digest identifies the checkpoint.
	Digest string
	// Embed maps descriptors and positions to states, cosines and sines.
	Embed  onnx.File
	Layers [GlueLayers]GlueLayer
	// Attend maps queries, keys and values to messages.
	Attend onnx.File
	// Compare maps two sets of vectors to their dot products.
	Compare onnx.File
}

// GlueLayer is one round of attention within each photo, and then between them.
type GlueLayer struct {
	// SelfProject maps states, cosines and sines to queries, keys and values.
	// CrossProject maps states to keys, which are the queries too, and values.
	SelfProject, CrossProject onnx.File
	// The updates map states and messages to states.
	SelfUpdate, CrossUpdate onnx.File
	// Judge maps states to two probabilities: that the point has a match, and
	// that later layers will not change it.
	Judge onnx.File
	// Finish maps states to vectors for Compare.
	Finish onnx.File
}

// LoadLightGlue obtains the checkpoint for ALIKED's features and converts it.
// The weights of its large layers are rounded to whole numbers up to limit,
// unless that is 0.
func LoadLightGlue(ctx context.Context, log func(string), limit int) (graphs *LightGlue, err error) {
	n, _ := Named("lightglue")
	err = n.load(ctx, log, func(data []byte) error {
		return n.read(data, func(r *reader) {
			graphs = buildLightGlue(r, limit)
			graphs.Digest = fetch.Checksum(data)
		})
	})
	return graphs, err
}

type glueBuilder struct {
	*reader
	limit int
}

func buildLightGlue(r *reader, limit int) *LightGlue {
	b := glueBuilder{r, limit}
	graphs := &LightGlue{Embed: b.embed(), Attend: attend(), Compare: compare()}
	for i := 0; i < GlueLayers && r.err == nil; i++ {
		self, cross := fmt.Sprintf("transformers.%d.self_attn.", i), fmt.Sprintf("transformers.%d.cross_attn.", i)
		graphs.Layers[i] = GlueLayer{
			SelfProject: b.selfProject(self), SelfUpdate: b.update(self, "out_proj"),
			CrossProject: b.crossProject(cross), CrossUpdate: b.update(cross, "to_out"),
			Judge: b.judge(i), Finish: b.finish(i),
		}
	}
	return graphs
}

func (b glueBuilder) embed() onnx.File {
	var g onnx.Graph
	states := b.linear("input_proj", GlueWidth, ALIKEDWidth).apply(&g, g.Input(1, -1, ALIKEDWidth))
	angles := unbiasedLinear(b.tensor("posenc.Wr.weight", GlueAngles, 2), GlueAngles).apply(&g, g.Input(1, -1, 2))
	return g.File(states, g.Apply("Cos", angles), g.Apply("Sin", angles))
}

func (b glueBuilder) selfProject(block string) onnx.File {
	var g onnx.Graph
	states := g.Input(1, -1, GlueWidth)
	cosines, sines := g.Reshape(g.Input(1, -1, GlueAngles), -1, GlueAngles), g.Reshape(g.Input(1, -1, GlueAngles), -1, GlueAngles)
	interleaved := b.linear(block+"Wqkv", 3*GlueWidth, GlueWidth)
	project := func(i int) string { return interleaved.every(i, 3).applyRounded(&g, states, b.limit) }
	rotate := func(x string) string {
		return g.RuntimeNode("RotaryEmbedding", []string{x, g.Integers(0), cosines, sines}, onnx.Int("interleaved", 1))
	}
	return g.File(rotate(project(0)), rotate(project(1)), project(2))
}

func (b glueBuilder) crossProject(block string) onnx.File {
	var g onnx.Graph
	states := g.Input(1, -1, GlueWidth)
	project := func(name string) string {
		return b.linear(block+name, GlueWidth, GlueWidth).applyRounded(&g, states, b.limit)
	}
	return g.File(project("to_qk"), project("to_v"))
}

// update folds the messages' projection into the layer after it. States and
// messages differ in range, so each is rounded by itself.
func (b glueBuilder) update(block, projection string) onnx.File {
	const hidden = 2 * GlueWidth
	var g onnx.Graph
	states, messages := g.Input(1, -1, GlueWidth), g.Input(1, -1, GlueWidth)
	first := b.linear(block+"ffn.0", hidden, hidden)
	fromStates := unbiasedLinear(first.columns(0, GlueWidth), hidden)
	fromMessages := linear{first.columns(GlueWidth, GlueWidth), first.bias}.after(b.linear(block+projection, GlueWidth, GlueWidth))
	x := g.Apply("Add", fromStates.applyRounded(&g, states, b.limit), fromMessages.applyRounded(&g, messages, b.limit))
	x = g.Apply("LayerNormalization", x,
		g.Constant(b.tensor(block+"ffn.1.weight", hidden), hidden), g.Constant(b.tensor(block+"ffn.1.bias", hidden), hidden))
	x = b.linear(block+"ffn.3", GlueWidth, hidden).applyRounded(&g, g.RuntimeNode("Gelu", []string{x}), b.limit)
	return g.File(g.Apply("Add", states, x))
}

func (b glueBuilder) judge(layer int) onnx.File {
	both := b.linear(fmt.Sprintf("log_assignment.%d.matchability", layer), 1, GlueWidth)
	settled := linear{make([]float32, GlueWidth), []float32{100}} // after the last layer, for certain
	if layer < GlueLayers-1 {
		settled = b.linear(fmt.Sprintf("token_confidence.%d.token.0", layer), 1, GlueWidth)
	}
	both.weights, both.bias = append(both.weights, settled.weights...), append(both.bias, settled.bias...)
	var g onnx.Graph
	return g.File(g.Apply("Sigmoid", both.apply(&g, g.Input(1, -1, GlueWidth))))
}

func (b glueBuilder) finish(layer int) onnx.File {
	const fourthRootOfWidth = 4
	var g onnx.Graph
	x := b.linear(fmt.Sprintf("log_assignment.%d.final_proj", layer), GlueWidth, GlueWidth).apply(&g, g.Input(1, -1, GlueWidth))
	return g.File(g.Apply("Mul", x, g.Scalar(1.0/fourthRootOfWidth)))
}

func attend() onnx.File {
	var g onnx.Graph
	inputs := []string{g.Input(1, -1, GlueWidth), g.Input(1, -1, GlueWidth), g.Input(1, -1, GlueWidth)}
	return g.File(g.RuntimeNode("MultiHeadAttention", inputs, onnx.Int("num_heads", glueHeads)))
}

func compare() onnx.File {
	var g onnx.Graph
	inputs := []string{g.Input(1, -1, GlueWidth), g.Input(1, -1, GlueWidth)}
	return g.File(g.RuntimeNode("FusedMatMul", inputs, onnx.Int("transB", 1)))
}
