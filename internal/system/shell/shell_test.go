package shell

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestWordsSurviveTheShell(t *testing.T) {
	words := []string{"plain", "", "a b", "it's", `"$HOME"`, "$(echo no)", "`echo no`", "*", "~", "a\nb", `\`, "x;y", "#", "é\xff", "k=v"}
	out, err := exec.Command(testenv.Program(t, "sh"), "-c", `printf '%s|' `+Join(words...)).Output()
	if want := strings.Join(words, "|") + "|"; err != nil || string(out) != want {
		t.Errorf("got %q, %v; want %q", out, err, want)
	}
}
