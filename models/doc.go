// Package models runs networks with ONNX Runtime.
//
// A [Network] takes 32x32 grey patches: [Open] gives an embedded or a published
// one, and [OpenFile] the user's own. An [Extractor] takes a whole picture
// ([OpenALIKED], [OpenExtractorFile]), and a [Matcher] the features of two
// ([OpenLightGlue], [OpenMatcherFile]).
//
// The first call finds ONNX Runtime or fetches it, and published weights
// likewise. These environment variables steer that:
//
//   - TIEPOINT_ORT: the ONNX Runtime library, or its folder
//   - TIEPOINT_MODELS: folders of checkpoints, separated as in PATH
//   - TIEPOINT_CACHE: where fetched files are kept
//   - TIEPOINT_OFFLINE=1: fetch nothing
//
// The package sets ORT_DISABLE_TELEMETRY=1 before it loads the library.
package models
