package shell

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/tiepoint-sfm/tiepoint/internal/testkit/testenv"
)

func TestWordsSurviveTheShell(t *testing.T) {
	words := []string{"plain", "", "a b", "it's", `"$HOME"`, "$(echo no)", "`echo no`", "*", "~", "a\nb", `\`, "x;y", "#", "é\xff", "k=v"}
	out, err := exec.Command(testenv.Program(t, "sh"), "-c", `printf '%s|' `+POSIX(words...)).Output()
	if want := strings.Join(words, "|") + "|"; err != nil || string(out) != want {
		t.Errorf("got %q, %v; want %q", out, err, want)
	}
}

func TestWordsForWindows(t *testing.T) {
	for word, want := range map[string]string{
		`C:\photos\a.jpg`: `C:\photos\a.jpg`,
		`my photos\it's`:  `"my photos\it's"`,
		`D:\my photos\`:   `"D:\my photos\\"`,
		`R&D (1)`:         `"R&D (1)"`,
		`100%`:            `"100%"`,
		`a\%PATH%`:        `"a\\"^%"PATH"^%""`,
		``:                `""`,
	} {
		if got := Windows(word); got != want {
			t.Errorf("%s is written %s, want %s", word, got, want)
		}
	}
}
