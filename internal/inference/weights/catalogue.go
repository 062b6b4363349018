// Package weights knows the published networks: where their checkpoints are,
// and how they become ONNX graphs.
package weights

import "slices"

// Network is a published network.
type Network struct {
	Name, Purpose, Licence string
	// File is the name of the published checkpoint.
	File string
	// SHA256 is that file's checksum, or "" if it is not known.
	SHA256    string
	Addresses []string
	// Batch is the number of patches at once that runs fastest on a CPU.
	Batch int

	// A patch network has build. Any other has visit, which reads all its tensors.
	build func(*builder)
	visit func(*reader)
}

// OnPatches reports whether the network is one graph that takes patches.
func (n Network) OnPatches() bool { return n.build != nil }

const (
	affnetHome  = "https://raw.githubusercontent.com/ducha-aiki/affnet/da7cf51ba09cb92e3cf0f46c12a89881f79e5051/pretrained/"
	desdisHome  = "https://raw.githubusercontent.com/liuyuzhenn/DesDis/6b4d162aaca603eb8563391a367a65b1fd7cb709/weights/"
	hardnetHome = "https://huggingface.co/kornia/hardnet/resolve/main/"
)

// Published lists the networks whose checkpoints can be converted.
var Published = []Network{
	{
		Name: "affnet", Purpose: "shape", Licence: "MIT", File: "AffNet.pth",
		SHA256:    "65c8bb2cf71e913818522d09dcc4262bcbcef5d756baa86a41f28526c2d61160",
		Addresses: []string{affnetHome + "AffNet.pth"},
		Batch:     16, build: affNet,
	},
	{
		Name: "orinet", Purpose: "orientation", Licence: "MIT", File: "OriNet.pth",
		SHA256:    "030e7964ae3e136d00431c7e11c6b67df40ad299f02ac384fee0f1c3fd1dcb30",
		Addresses: []string{affnetHome + "OriNet.pth"},
		Batch:     16, build: oriNet,
	},
	{
		Name: "hardnet", Purpose: "descriptor", Licence: "MIT", File: "checkpoint_liberty_with_aug.pth",
		Addresses: []string{
			hardnetHome + "checkpoint_liberty_with_aug.pth",
			"https://github.com/DagnyT/hardnet/raw/master/pretrained/train_liberty_with_aug/checkpoint_liberty_with_aug.pth",
		},
		Batch: 16, build: hardNet,
	},
	{
		Name: "hardnet8", Purpose: "descriptor", Licence: "see huggingface.co/kornia/hardnet", File: "hardnet8v2.pt",
		Addresses: []string{hardnetHome + "hardnet8v2.pt", "https://cmp.felk.cvut.cz/~mishkdmy/hardnet8v2.pt"},
		Batch:     64, build: hardNet8,
	},
	{
		Name: "desdis", Purpose: "descriptor", Licence: "MIT", File: "DesDis-32.pth",
		SHA256:    "51182e79f973f572e5ac5280ce4f220f3f7a24bea9c9ddd727adef01847c2a0d",
		Addresses: []string{desdisHome + "DesDis-32.pth"},
		Batch:     16, build: desDis(32),
	},
	{
		Name: "desdis16", Purpose: "descriptor", Licence: "MIT", File: "DesDis-16.pth",
		SHA256:    "714b21738cbb0ce9c3131e75b20cc4a05b0bf4c26cb52a71559012e3be2517c3",
		Addresses: []string{desdisHome + "DesDis-16.pth"},
		Batch:     16, build: desDis(16),
	},
	{
		Name: "aliked", Purpose: "keypoints and descriptors", Licence: "BSD-3-Clause", File: "aliked-n16.pth",
		SHA256: "5be8704840ed662d9d8c561bf7279c222092674e7eb05fd0feab94899e9d82f2",
		Addresses: []string{
			"https://huggingface.co/kornia/aliked/resolve/main/aliked-n16.pth",
			"https://github.com/Shiaoming/ALIKED/raw/main/models/aliked-n16.pth",
		},
		visit: func(r *reader) { buildALIKED(r) },
	},
	{
		Name: "lightglue", Purpose: "matching", Licence: "Apache-2.0", File: "aliked_lightglue.pth",
		SHA256:    "d975e965b105311a6143194852297dff4f02aea5cc2e10cecfed966ca0e22503",
		Addresses: []string{"https://github.com/cvg/LightGlue/releases/download/v0.1_arxiv/aliked_lightglue.pth"},
		visit:     func(r *reader) { buildLightGlue(r, 0) },
	},
}

// Named returns the published network of that name.
func Named(name string) (Network, bool) {
	i := slices.IndexFunc(Published, func(n Network) bool { return n.Name == name })
	if i < 0 {
		return Network{}, false
	}
	return Published[i], true
}

// Names lists the published networks.
func Names() []string {
	var names []string
	for _, n := range Published {
		names = append(names, n.Name)
	}
	return names
}
