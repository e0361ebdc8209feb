package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Position is where something was written. The zero Position is the command line.
type Position struct {
	File string
	Line int
}

// Errorf returns an error that names the position, without anything that looks
// like a secret key.
func (p Position) Errorf(format string, args ...any) error {
	text := Redact(fmt.Sprintf(format, args...))
	switch {
	case p.File == "":
		return errors.New(text)
	case p.Line == 0:
		return fmt.Errorf("%s: %s", p.File, text)
	default:
		return fmt.Errorf("%s:%d: %s", p.File, p.Line, text)
	}
}

// Longer than any identity, and shorter than a key with a few digits missing.
var keyLike = regexp.MustCompile(`(?i)[0-9a-f]{16,}|(?:[0-9a-f]{2}[ :-]){9,}[0-9a-f]{2}|(?:[0-9a-f]{4,8}[ -]){3,}[0-9a-f]{4,8}`)

// Redact hides whatever looks like a secret key: one may have been pasted
// under the wrong name, or be part of a line that does not parse.
func Redact(text string) string { return keyLike.ReplaceAllString(text, "[redacted]") }

func quote(text string) string {
	runes := []rune(Redact(text))
	if len(runes) > maxQuoted {
		return strconv.Quote(string(runes[:maxQuoted])) + "..."
	}
	return strconv.Quote(string(runes))
}

// Unknown returns an error that says that name is no known thing (a "key", a
// "command"), and suggests the nearest choice or lists them all.
func Unknown(thing, name string, choices []string) error {
	if len(choices) == 0 {
		return fmt.Errorf("unknown %s %s; there are none", thing, quote(name))
	}
	if best := nearest(canonical(name), choices); best != "" {
		return fmt.Errorf("unknown %s %s; did you mean %q?", thing, quote(name), best)
	}
	return fmt.Errorf("unknown %s %s; choose from %s", thing, quote(name), strings.Join(choices, ", "))
}

func nearest(name string, choices []string) (best string) {
	if len(name) > maxQuoted {
		return ""
	}
	least := min(len(name)/3+1, 3) + 1
	for _, choice := range choices {
		if d := distance(name, choice); d < least && d < len(name) {
			best, least = choice, d
		}
	}
	for _, choice := range choices {
		if best == "" && len(name) > 2 && (strings.HasPrefix(choice, name) || strings.HasSuffix(choice, "."+name)) {
			best = choice
		}
	}
	return best
}

// distance counts the insertions, deletions, changes and swaps from a to b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := 1
			if a[i-1] == b[j-1] {
				change = 0
			}
			d[i][j] = min(d[i-1][j]+1, d[i][j-1]+1, d[i-1][j-1]+change)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
