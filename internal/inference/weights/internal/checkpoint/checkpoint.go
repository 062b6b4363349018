// Package checkpoint reads float32 tensors from the files of torch.save, in
// both its zip form and its older one. It runs none of a file's code, and
// allocates a tensor only at the shape that the caller expects.
package checkpoint

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
)

// MaxSize is the most bytes that a checkpoint, or one unpacked part, may have.
const MaxSize = 256 << 20

const maxIndexSize = 8 << 20

var legacyMagic = []byte("\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19")

// Checkpoint is a set of named tensors.
type Checkpoint struct {
	tensors map[string]*object
	// storage returns the first size bytes of a block of tensor data.
	storage func(key string, size int64) ([]byte, error)
}

// Parse reads a state dictionary, saved alone or under the key "state_dict".
func Parse(data []byte) (*Checkpoint, error) {
	var (
		c    Checkpoint
		root any
		err  error
	)
	switch {
	case len(data) > MaxSize:
		err = fmt.Errorf("it is over the limit of %d MiB", MaxSize>>20)
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		root, err = c.parseZip(data)
	case bytes.Contains(data[:min(len(data), 32)], legacyMagic):
		root, err = c.parseLegacy(data)
	case bytes.HasPrefix(data, []byte("version https://git-lfs")):
		err = errors.New("it is a Git LFS pointer, which 'git lfs pull' replaces with the file")
	default:
		err = errors.New("torch.save did not write it")
	}
	if err == nil {
		err = c.index(root)
	}
	if err != nil {
		return nil, fmt.Errorf("not a usable PyTorch checkpoint: %w", err)
	}
	return &c, nil
}

func (c *Checkpoint) parseZip(data []byte) (any, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("it is cut short or damaged (%w)", err)
	}
	parts := map[string]*zip.File{}
	for _, file := range archive.File {
		_, name, _ := strings.Cut(file.Name, "/")
		parts[name] = file
	}
	if parts["constants.pkl"] != nil {
		return nil, errors.New("it is TorchScript; save the model's state_dict() instead")
	}
	if order, _ := unpack(parts, "byteorder", 8); string(order) == "big" {
		return nil, errors.New("it was saved on a big-endian machine")
	}
	c.storage = func(key string, size int64) ([]byte, error) { return unpack(parts, "data/"+key, size) }
	index, err := unpack(parts, "data.pkl", maxIndexSize)
	u := unpickler{rest: index, err: err}
	root := u.load()
	return root, u.err
}

// unpack returns up to limit bytes of a part.
func unpack(parts map[string]*zip.File, name string, limit int64) ([]byte, error) {
	if parts[name] == nil {
		return nil, fmt.Errorf("it lacks the part %q", name)
	}
	part, err := parts[name].Open()
	if err != nil {
		return nil, err
	}
	defer part.Close()
	// Asking for one byte more reaches the end, where the CRC is checked.
	data, err := io.ReadAll(io.LimitReader(part, limit+1))
	return data[:min(int64(len(data)), limit)], err
}

// parseLegacy reads five pickles, of which the fourth is the content and the
// fifth lists the storages that follow, each after its number of elements.
func (c *Checkpoint) parseLegacy(data []byte) (any, error) {
	u := unpickler{rest: data}
	for range 3 {
		u.load()
	}
	root, keys := u.load(), items(u.load())
	elementSize := map[string]int64{}
	for _, p := range u.persistents {
		class, key := p.storage()
		elementSize[key] = elementSizes[class]
	}
	storages := map[string][]byte{}
	for _, key := range keys {
		count, size := u.unsigned(8), elementSize[as[string](key)]
		if size == 0 || count < 0 || count > MaxSize {
			u.fail(errors.New("its tensor data is damaged"))
		}
		storages[as[string](key)] = u.take(count * size)
	}
	c.storage = func(key string, _ int64) ([]byte, error) { return storages[key], nil }
	return root, u.err
}

var elementSizes = map[string]int64{
	"DoubleStorage": 8, "FloatStorage": 4, "HalfStorage": 2, "BFloat16Storage": 2,
	"LongStorage": 8, "IntStorage": 4, "ShortStorage": 2, "CharStorage": 1, "ByteStorage": 1, "BoolStorage": 1,
}

func (p *persistent) storage() (class, key string) {
	if p == nil || len(p.id) < 3 {
		return "", ""
	}
	return as[global](p.id[1]).name, as[string](p.id[2])
}

func (c *Checkpoint) index(root any) error {
	entries := dictionary(root)
	if nested, ok := entries["state_dict"]; ok {
		entries = dictionary(nested)
	}
	c.tensors = map[string]*object{}
	for name, value := range entries {
		o := as[*object](value)
		if o != nil && o.class.name == "_rebuild_parameter" && len(o.args) > 0 {
			o = as[*object](o.args[0])
		}
		if o != nil && strings.HasPrefix(o.class.name, "_rebuild_tensor") && len(o.args) >= 4 {
			c.tensors[name] = o
		}
	}
	if len(c.tensors) == 0 {
		return errors.New("it holds no named tensors; save the model's state_dict()")
	}
	return nil
}

func dictionary(value any) map[string]any {
	entries := map[string]any{}
	o := as[*object](value)
	if o == nil {
		return entries
	}
	// Python 2 passes an OrderedDict its content as a list of pairs.
	if len(o.args) > 0 {
		for _, item := range items(o.args[0]) {
			if pair := items(item); len(pair) == 2 {
				entries[as[string](pair[0])] = pair[1]
			}
		}
	}
	for i := 0; i+1 < len(o.items); i += 2 {
		entries[as[string](o.items[i])] = o.items[i+1]
	}
	return entries
}

// Names lists the tensors in sorted order.
func (c *Checkpoint) Names() []string { return slices.Sorted(maps.Keys(c.tensors)) }

// Tensor returns the values of a tensor in row-major order, after checking
// that it has the given shape and is finite.
func (c *Checkpoint) Tensor(name string, shape ...int) ([]float32, error) {
	t := c.tensors[name]
	if t == nil {
		return nil, fmt.Errorf("the tensor %s is missing", name)
	}
	values, err := c.read(t, shape)
	if err != nil {
		return nil, fmt.Errorf("the tensor %s %w", name, err)
	}
	return values, nil
}

func (c *Checkpoint) read(t *object, shape []int) ([]float32, error) {
	class, key := as[*persistent](t.args[0]).storage()
	offset, found, strides := integer(t.args[1]), integers(t.args[2]), integers(t.args[3])
	if !slices.Equal(found, shape) {
		return nil, fmt.Errorf("has the shape %v, not %v", found, shape)
	}
	if class != "FloatStorage" {
		return nil, fmt.Errorf("is stored as %q, not as float32; save it after .float()", class)
	}
	if offset < 0 || len(strides) != len(shape) || slices.Contains(strides, -1) {
		return nil, errors.New("has a damaged layout")
	}
	count, size := 1, 4*int64(offset+1)
	for i, n := range shape {
		count *= n
		size += 4 * int64(n-1) * int64(strides[i])
	}
	if size > MaxSize {
		return nil, fmt.Errorf("spans over the limit of %d MiB", MaxSize>>20)
	}
	data, err := c.storage(key, size)
	if err == nil && int64(len(data)) < size {
		err = errTruncated
	}
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	values := gather(make([]float32, 0, count), data[4*offset:], shape, strides)
	if slices.ContainsFunc(values, func(v float32) bool { return v-v != 0 }) {
		return nil, errors.New("holds values that are not finite")
	}
	return values, nil
}

func gather(dst []float32, data []byte, shape, strides []int) []float32 {
	if len(shape) == 0 {
		return append(dst, math.Float32frombits(binary.LittleEndian.Uint32(data)))
	}
	for i := range shape[0] {
		dst = gather(dst, data[4*i*strides[0]:], shape[1:], strides[1:])
	}
	return dst
}

// integer returns -1 for what cannot be a size, stride or offset.
func integer(value any) int {
	if n, ok := value.(int64); ok && n >= 0 && n <= MaxSize {
		return int(n)
	}
	return -1
}

func integers(value any) []int {
	const maxRank = 8
	var numbers []int
	for _, item := range items(value) {
		if numbers = append(numbers, integer(item)); len(numbers) > maxRank {
			break
		}
	}
	return numbers
}
