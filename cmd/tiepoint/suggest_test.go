package main

import (
	"io"
	"strings"
	"testing"
)

func TestMistypedFlagsAndCommands(t *testing.T) {
	for line, want := range map[string]string{
		"run a -o b --prest fast":        "did you mean --preset?",
		"run a -o b -preset fast":        "did you mean --preset?",
		"run a -o b --mask m":            "did you mean --masks?",
		"run a --out b":                  "did you mean --output?",
		"run a -o b --max-keypoints 9":   "did you mean --set detect.max_keypoints=VALUE?",
		"run a -o b --camera_params 1,2": "did you mean --set camera.params=VALUE?",
		"run a -o b --frobnicate":        "--frobnicate\n",
		"check a --jsno":                 "did you mean --json?",
		"rnu a":                          "did you mean run?",
		"models fetc":                    "did you mean fetch?",
	} {
		var messages strings.Builder
		if code := execute(t.Context(), strings.Fields(line), io.Discard, &messages); code != exitUsage || !strings.Contains(messages.String(), want) {
			t.Errorf("%s: exit %d with %q, want %q", line, code, &messages, want)
		}
	}
}
