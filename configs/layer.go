package configs

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

const maxListLength = 16

// layer writes one YAML document or assignment over a configuration.
type layer struct {
	source string
	// dir is where relative paths start.
	dir string
	// numbered says that line numbers mean something to the user.
	numbered bool
}

func (l layer) fail(node *yaml.Node, path string, err error) error {
	failure := &Error{Source: l.source, Key: path, Err: err}
	if l.numbered {
		failure.Line = node.Line
	}
	return failure
}

func (l layer) apply(target reflect.Value, k key, path string, node *yaml.Node) error {
	node = followAlias(node)
	switch target.Kind() {
	case reflect.Struct:
		return l.applySection(target, path, node)
	case reflect.Slice:
		return l.applyList(target, path, node)
	}
	if err := l.setScalar(target, k, node); err != nil {
		return l.fail(node, path, err)
	}
	return nil
}

func (l layer) applySection(section reflect.Value, path string, node *yaml.Node) error {
	if isNull(node) {
		return nil
	}
	keys := keysOf(section.Type())
	if _, isStage := section.Addr().Interface().(stage); isStage {
		if node.Kind == yaml.ScalarNode {
			return l.setMethod(section, path, node)
		}
		if method := lookup(node, methodKey); method != nil {
			if err := l.setMethod(section, path, method); err != nil {
				return err
			}
		} else if methodOf(section) == "" {
			return l.fail(node, path, fmt.Errorf("needs a method: one of %s", strings.Join(keys[0].choices, ", ")))
		}
	}
	if node.Kind != yaml.MappingNode {
		return l.fail(node, path, fmt.Errorf("expected lines of the form \"key: value\", with a space after the colon (keys: %s)",
			strings.Join(keyNames(activeKeys(section)), ", ")))
	}
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		name := pair[0].Value
		if line, repeated := seen[name]; repeated {
			return l.fail(pair[0], joinPath(path, name), fmt.Errorf("given twice; merge it with line %d", line))
		}
		seen[name] = pair[0].Line
		if path == "" && slices.Contains(fileKeys, name) {
			continue
		}
		k, known := findKey(keys, name)
		if !known || !k.belongsTo(methodOf(section)) {
			return l.fail(pair[0], path, unknownKey(section, path, name))
		}
		if err := l.apply(section.Field(k.index), k, joinPath(path, name), pair[1]); err != nil {
			return err
		}
	}
	return nil
}

func unknownKey(section reflect.Value, path, name string) error {
	valid := keyNames(activeKeys(section))
	if path == "" {
		valid = append(valid, fileKeys...)
	}
	if k, known := findKey(keysOf(section.Type()), name); known {
		return fmt.Errorf("%q is an option of %s, not of %s (valid here: %s)",
			name, strings.Join(k.methods, " and "), methodOf(section), strings.Join(valid, ", "))
	}
	if _, err := strconv.Atoi(name); err == nil {
		return fmt.Errorf("unknown key %q; write numbers with a decimal point and no comma, and a list in [brackets]", name)
	}
	if strings.Contains(name, ":") {
		return fmt.Errorf("unknown key %q; put a space after the colon", name)
	}
	return fmt.Errorf("unknown key %+q; %s", name, suggestKey(name, valid))
}

func (l layer) setMethod(section reflect.Value, path string, node *yaml.Node) error {
	k, _ := findKey(keysOf(section.Type()), methodKey)
	var method string
	if err := l.setScalar(reflect.ValueOf(&method).Elem(), k, node); err != nil {
		return l.fail(node, joinPath(path, methodKey), err)
	}
	if method != methodOf(section) {
		section.Addr().Interface().(stage).reset(method)
	}
	return nil
}

// applyList replaces the whole list. A lone item stands for a list of one.
func (l layer) applyList(list reflect.Value, path string, node *yaml.Node) error {
	items := node.Content
	switch {
	case isNull(node), node.Kind == yaml.ScalarNode && node.Value == "none":
		items = nil
	case node.Kind == yaml.ScalarNode:
		items = splitList(node)
	case node.Kind != yaml.SequenceNode:
		items = []*yaml.Node{node}
	}
	if len(items) > maxListLength {
		return l.fail(node, path, fmt.Errorf("has %d items; the limit is %d", len(items), maxListLength))
	}
	list.SetZero()
	for i, item := range items {
		itemPath := joinPath(path, strconv.Itoa(i))
		if isNull(followAlias(item)) {
			return l.fail(item, itemPath, errors.New("is empty; fill it in or remove it"))
		}
		list.Set(reflect.Append(list, reflect.Zero(list.Type().Elem())))
		if err := l.apply(list.Index(i), key{}, itemPath, item); err != nil {
			return err
		}
	}
	return nil
}

// splitList takes a list without brackets, as COLMAP's options have them. Only
// one kind of separator counts, so that a decimal comma stays an error.
func splitList(node *yaml.Node) (items []*yaml.Node) {
	words := strings.Fields(node.Value)
	for _, separator := range []string{",", ";"} {
		if strings.Contains(node.Value, separator) {
			words = strings.Split(strings.TrimSuffix(strings.TrimSpace(node.Value), separator), separator)
		}
	}
	for _, word := range words {
		items = append(items, &yaml.Node{Kind: yaml.ScalarNode, Value: word, Line: node.Line})
	}
	return items
}

func (l layer) setScalar(target reflect.Value, k key, node *yaml.Node) error {
	if node.Kind != yaml.ScalarNode {
		return errors.New("expected a single value")
	}
	text := strings.TrimSpace(node.Value)
	switch {
	case k.isPath && isNull(node):
		target.SetString("")
		return nil
	case k.isPath:
		path, err := l.resolvePath(node.Value)
		target.SetString(path)
		return err
	case text == "":
		return errors.New("has no value; give one or remove the key")
	case target.Kind() == reflect.String:
		if i := slices.IndexFunc(k.choices, func(c string) bool { return strings.EqualFold(c, text) }); i >= 0 {
			text = k.choices[i]
		}
		target.SetString(text)
	case target.Kind() == reflect.Bool:
		value, known := truthValues[strings.ToLower(text)]
		if !known {
			return fmt.Errorf("expected true or false, not %+q", text)
		}
		target.SetBool(value)
	default:
		if err := setNumber(target, text); err != nil {
			return err
		}
	}
	return k.check(target)
}

var truthValues = map[string]bool{
	"true": true, "yes": true, "on": true, "1": true,
	"false": false, "no": false, "off": false, "0": false,
}

func setNumber(target reflect.Value, text string) error {
	if whole, err := strconv.ParseUint(text, 10, 64); err == nil && target.CanUint() {
		target.SetUint(whole)
		return nil
	}
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(number) || math.IsInf(number, 0):
		return fmt.Errorf("expected a number such as 8000 or 0.5, not %+q", text)
	case target.CanFloat():
		target.SetFloat(number)
	case number != math.Trunc(number) || math.Abs(number) > 1<<53:
		return fmt.Errorf("expected a whole number, not %s", text)
	case strings.HasSuffix(text, ".000"):
		return fmt.Errorf("%s is ambiguous; write a whole number without separators", text)
	case target.CanInt():
		target.SetInt(int64(number))
	case number < 0:
		return fmt.Errorf("%s is negative; use 0 or more", text)
	default:
		target.SetUint(uint64(number))
	}
	return nil
}

// resolvePath makes a path absolute, so that the written configuration works
// from any folder.
func (l layer) resolvePath(path string) (string, error) {
	switch {
	case path == "":
		return "", nil
	case strings.ContainsRune(path, unicode.ReplacementChar):
		return "", fmt.Errorf("%q is not UTF-8; save the file as UTF-8", path)
	case strings.ContainsFunc(path, unicode.IsControl):
		return "", fmt.Errorf("%q holds a control character; %s", path, backslashRemedy)
	}
	absolute := func(path string) (string, error) {
		if rest, found := strings.CutPrefix(path, "~/"); found {
			home, err := os.UserHomeDir()
			return filepath.Join(home, rest), err
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(l.dir, path)
		}
		return filepath.Abs(path)
	}
	// A backslash separates folders unless a file really has it in its name.
	if literal, err := absolute(path); err == nil {
		if _, err := os.Stat(literal); err == nil {
			return literal, nil
		}
	}
	return absolute(strings.ReplaceAll(path, `\`, "/"))
}
