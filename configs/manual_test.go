package configs

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the tables of keys in the manual")

const (
	manualPath = "../docs/reference/configuration.md"
	manualMark = "<!-- The rest is generated: go test ./configs -update -->\n"
)

func TestTheManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile(manualPath)
	if err != nil {
		t.Fatal(err)
	}
	prose, tables, _ := strings.Cut(strings.ReplaceAll(string(manual), "\r\n", "\n"), manualMark)
	want := keyTables()
	if *update {
		writeFile(t, ".", manualPath, prose+manualMark+want)
	} else if tables != want {
		t.Errorf("%s is out of date: run go test ./configs -update", manualPath)
	}
}

func keyTables() string {
	const header = "\n| Key | Default | Values | Meaning |\n|---|---|---|---|\n"
	var out strings.Builder
	out.WriteString(header)
	root := reflect.ValueOf(base()).Elem()
	for _, k := range keysOf(root.Type()) {
		section := root.Field(k.index)
		if isSectionList(section.Type()) {
			section = reflect.New(section.Type().Elem()).Elem()
		}
		if section.Kind() != reflect.Struct {
			out.WriteString(keyRow(root, k))
			continue
		}
		fmt.Fprintf(&out, "\n### %s\n\n%s\n%s", k.name, k.doc, header)
		for _, option := range keysOf(section.Type()) {
			out.WriteString(keyRow(section, option))
		}
	}
	return out.String()
}

func keyRow(section reflect.Value, k key) string {
	values, meaning := strings.Join(k.choices, ", "), k.doc
	if len(k.bounds) > 0 {
		values = k.rangeText()
	}
	if len(k.methods) > 0 {
		meaning = fmt.Sprintf("(%s) %s", strings.Join(k.methods, ", "), meaning)
	}
	return fmt.Sprintf("| `%s` | %s | %s | %s |\n", k.name, defaultsOf(section, k), values, meaning)
}

func defaultsOf(section reflect.Value, k key) string {
	s, isStage := section.Addr().Interface().(stage)
	if !isStage {
		return formatValue(k, section.Field(k.index))
	} else if k.name == methodKey {
		return "by preset"
	}
	var distinct, named []string
	for _, method := range keysOf(section.Type())[0].choices {
		if s.reset(method); k.belongsTo(method) {
			value := formatValue(k, section.Field(k.index))
			distinct, named = slices.Compact(append(distinct, value)), append(named, method+": "+value)
		}
	}
	if len(distinct) == 1 {
		return distinct[0]
	}
	return strings.Join(named, "; ")
}
