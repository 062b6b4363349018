package onnx

import (
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// ExternalFiles lists the files in which a model keeps weights, as it names
// them, sorted. It passes over whatever is malformed.
func ExternalFiles(model []byte) []string {
	var files []string
	visit(model, []protowire.Number{modelGraph, graphInitializer, tensorExternal}, func(entry []byte) {
		var key, value string
		visit(entry, []protowire.Number{entryKey}, func(b []byte) { key = string(b) })
		visit(entry, []protowire.Number{entryValue}, func(b []byte) { value = string(b) })
		if key == "location" {
			files = append(files, value)
		}
	})
	slices.Sort(files)
	return slices.Compact(files)
}

// visit calls found with each field that lies at the end of a path of fields.
func visit(m []byte, path []protowire.Number, found func([]byte)) {
	if len(path) == 0 {
		found(m)
		return
	}
	for len(m) > 0 {
		field, kind, length := protowire.ConsumeField(m)
		if length < 0 {
			return
		}
		if field == path[0] && kind == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(m)
			content, _ := protowire.ConsumeBytes(m[tagLength:])
			visit(content, path[1:], found)
		}
		m = m[length:]
	}
}
