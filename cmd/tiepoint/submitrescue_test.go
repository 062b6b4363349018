package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestSubmitQueuesEachRoundOfSecondTriesUnderItsOwnName(t *testing.T) {
	script, _ := finish(t, process(t, "submit", t.TempDir(), "-o", t.TempDir(), "--preset", "hard", "--shards", "3", "--dry-run"), exitDone)
	var names []string
	for _, found := range regexp.MustCompile(`--job-name=tiepoint-(\w+)-`).FindAllStringSubmatch(script, -1) {
		names = append(names, found[1])
	}
	if got, want := strings.Join(names, " "), "extract pairs match gaps rescue gaps2 rescue2 gaps3 rescue3 merge"; got != want {
		t.Errorf("got the jobs %q, want %q", got, want)
	}
	if sharded := regexp.MustCompile(`--phase rescue .*--shard "\$task/3"`).FindAllString(script, -1); len(sharded) != 3 {
		t.Errorf("%d rounds are sharded in:\n%s", len(sharded), script)
	}
}
