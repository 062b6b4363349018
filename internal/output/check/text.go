package check

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Brief returns the verdict and the gravest findings in a few lines.
func (r *Report) Brief() string {
	const mostFindings, mostNames = 3, 3
	var b strings.Builder
	fmt.Fprintln(&b, r.Headline)
	for i, f := range r.Findings {
		if i == mostFindings {
			fmt.Fprintf(&b, "  %s: see tiepoint check\n", count(len(r.Findings)-i, "more finding"))
			break
		}
		if f.Severity == Note {
			fmt.Fprintf(&b, "  %s: %s\n", f.Severity, f.Cause)
		} else {
			f.write(&b, "  ", mostNames)
		}
	}
	return b.String()
}

// Text returns the verdict, the main figures and every finding.
func (r *Report) Text() string {
	const mostGroups, mostNames = 10, 20
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n%s, %d of %s verified, %s\n", r.Headline,
		count(len(r.Photos), "photo"), r.Pairs.Verified, count(r.Pairs.Tried, "pair"), count(len(r.Groups), "connected group"))
	for i, group := range r.Groups[:min(mostGroups, len(r.Groups))] {
		start, s := "can start from", group.Start
		if !group.Maps {
			start = "cannot start, not even from"
		}
		fmt.Fprintf(&b, "group %d: %d photos, %s %s and %s (%d inliers, %.1f° of parallax)\n",
			i+1, len(group.Photos), start, printable(s.A), printable(s.B), s.Inliers, s.Parallax)
	}
	for _, f := range r.Findings {
		b.WriteByte('\n')
		f.write(&b, "", mostNames)
	}
	return b.String()
}

func (f Finding) write(b *strings.Builder, indent string, mostNames int) {
	fmt.Fprintf(b, "%s%s: %s\n", indent, f.Severity, f.Cause)
	var names []string
	for _, name := range f.Photos[:min(mostNames, len(f.Photos))] {
		names = append(names, printable(name))
	}
	if more := len(f.Photos) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	if names != nil {
		fmt.Fprintf(b, "%s  %s\n", indent, strings.Join(names, ", "))
	}
	fmt.Fprintf(b, "%s  %s\n", indent, f.Remedy)
	for _, command := range f.Commands {
		fmt.Fprintf(b, "%s    %s\n", indent, printable(command))
	}
}

// printable keeps a name from moving the terminal's cursor.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) || !utf8.ValidString(name) {
		return strconv.Quote(name)
	}
	return name
}
