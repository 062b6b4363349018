// Package shell writes command lines.
package shell

import (
	"regexp"
	"runtime"
	"strings"
)

// Join writes a command for the user to paste into this platform's shell.
func Join(words ...string) string {
	if runtime.GOOS == "windows" {
		return Windows(words...)
	}
	return POSIX(words...)
}

// AfterMkdir is like [Join] for a command that needs a folder to exist. On
// Windows that takes two lines, as no way to join them suits both its shells.
func AfterMkdir(folder string, words ...string) string {
	if runtime.GOOS == "windows" {
		return Windows("mkdir", folder) + "\n" + Windows(words...)
	}
	return POSIX("mkdir", "-p", folder) + " && " + POSIX(words...)
}

var (
	plainPOSIX = regexp.MustCompile(`^[A-Za-z0-9_./:,+@%-][A-Za-z0-9_./:,+@%=-]*$`)
	// PowerShell takes a comma for a list, and cmd for a space in its own commands.
	plainWindows  = regexp.MustCompile(`^[A-Za-z0-9_./\\:+=-]+$`)
	beforeQuote   = regexp.MustCompile(`(\\*)("|$)`)
	beforePercent = regexp.MustCompile(`(\\*)%`)
)

// POSIX quotes each word so that sh hands it on unchanged.
func POSIX(words ...string) string {
	return join(words, plainPOSIX, func(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" })
}

// Windows quotes each word so that cmd hands it on unchanged. PowerShell reads
// the line alike unless a word holds $, ` or two %.
func Windows(words ...string) string {
	return join(words, plainWindows, func(word string) string {
		// Programs read backslashes before a quote as escapes, and two quotes as one.
		word = beforeQuote.ReplaceAllString(word, "$1$1$2$2")
		// Quotes do not keep cmd from expanding %NAME%, but a caret outside them does.
		if strings.Count(word, "%") > 1 {
			word = beforePercent.ReplaceAllString(word, `$1$1"^%"`)
		}
		return `"` + word + `"`
	})
}

func join(words []string, plain *regexp.Regexp, quote func(string) string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		if quoted[i] = word; !plain.MatchString(word) {
			quoted[i] = quote(word)
		}
	}
	return strings.Join(quoted, " ")
}
