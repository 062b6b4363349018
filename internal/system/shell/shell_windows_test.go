package shell

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "show" {
		fmt.Printf("%q", os.Args[2:])
		return
	}
	os.Exit(m.Run())
}

func TestWordsSurviveWindowsCmd(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for _, word := range []string{`C:\a\b.jpg`, "a b", "it's", `D:\my photos\`, "R&D (1)", "a^b", "a,b;c", "100%", "é", ""} {
		cmd := exec.Command("cmd")
		cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /s /c "` + Join(self, "show", word, "end") + `"`}
		if out, err := cmd.Output(); err != nil || string(out) != fmt.Sprintf("%q", []string{word, "end"}) {
			t.Errorf("%s arrives as %s: %v", word, out, err)
		}
	}
}
