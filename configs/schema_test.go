package configs

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestARealValidatorAgreesWithTheDecoder(t *testing.T) {
	python := testenv.Python(t, "jsonschema", "yaml")
	const script = `
import json, sys, jsonschema, yaml
schema = json.load(open(sys.argv[1]))
jsonschema.Draft7Validator.check_schema(schema)
for document in yaml.safe_load_all(sys.stdin):
    print(jsonschema.Draft7Validator(schema).is_valid(document))`
	documents := []string{
		"extends: paper\nfilter: [dtm, {method: adalam, iterations: 5}]\ndescribe: {method: desdis, variant: 16}",
		"detcet: {}", "match: {method: fgin}", "match: {ratio: 2}", "match: {method: blob, ratio: 0.5}", "seed: -1",
	}
	for _, name := range Presets() {
		config, _ := Preset(name)
		documents = append(documents, string(config.YAML()))
	}
	command := exec.Command(python, "-c", script, writeFile(t, t.TempDir(), "schema.json", string(Schema())))
	command.Stdin = strings.NewReader(strings.Join(documents, "\n---\n"))
	out, err := command.CombinedOutput()
	verdicts := strings.Fields(string(out))
	if err != nil || len(verdicts) != len(documents) {
		t.Fatalf("%v: %s", err, out)
	}
	for i, document := range documents {
		if _, err := loadText(t, document); (err == nil) != (verdicts[i] == "True") {
			t.Errorf("the schema says %s and the decoder %v of\n%s", verdicts[i], err, document)
		}
	}
}
