package check

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node/textfile"
)

// KnownFailures is a file that lists the cases which an MME is known to fail. The zero value lists none.
type KnownFailures struct{ lines []knownLine }

// knownLine is the names that a line starts with, and the user's note after them.
type knownLine struct {
	text  string
	names []string
	note  string
}

var (
	// lineStart is what people put before a name: the mark of a list's item, or the first word of a run's own line.
	lineStart = regexp.MustCompile(`^\s*([-*•]\s+)?((?i:failed)\s+)?`)
	// nextWord takes one word, with its quotes and what parts it from the next.
	nextWord = regexp.MustCompile("^[\\s\\pZ\"'`,;]*([^\\s\\pZ\"'`,;:#]*)[\"'`]*")
)

// ReadKnownFailures reads a case a line. A note may follow the name, and # starts a comment.
// Groups and wildcards are not taken, as they would hide a new failure.
func ReadKnownFailures(r io.Reader) (KnownFailures, error) {
	text, err := textfile.ReadAll(r, maxKnownFailuresSize)
	if err == nil {
		err = textfile.Check(text)
	}
	if err != nil {
		return KnownFailures{}, err
	}
	var names []string
	for _, c := range Cases() {
		names = append(names, c.Name)
	}
	var known KnownFailures
	for text := range strings.Lines(string(text)) {
		line, err := readKnownLine(strings.TrimSuffix(text, "\n"), names)
		if err != nil {
			return KnownFailures{}, fmt.Errorf("line %d: %w", 1+len(known.lines), err)
		}
		known.lines = append(known.lines, line)
	}
	return known, nil
}

func readKnownLine(text string, names []string) (knownLine, error) {
	line := knownLine{text: text, note: lineStart.ReplaceAllString(text, "")}
	for {
		match := nextWord.FindStringSubmatch(line.note)
		switch word := strings.ToLower(match[1]); {
		case slices.Contains(names, word):
			line.names, line.note = append(line.names, word), line.note[len(match[0]):]
		case word == "" || len(line.names) > 0:
			return line, nil
		default:
			return line, unknownCase(match[1], names)
		}
	}
}

func unknownCase(word string, names []string) error {
	if slices.Contains(Groups, Group(strings.ToLower(word))) || strings.ContainsAny(word, "*?") {
		return fmt.Errorf("%.80q is not one case; name each, so that a new failure still shows, or start a comment with #", word)
	}
	if err := config.Unknown("case", word, names); strings.HasSuffix(err.Error(), "?") {
		return err // It has a suggestion, and not the list of all cases.
	}
	return fmt.Errorf("unknown case %.80q; --list shows the cases, and # starts a comment", word)
}

func (k KnownFailures) has(name string) bool {
	return slices.ContainsFunc(k.lines, func(line knownLine) bool { return slices.Contains(line.names, name) })
}

// Updated returns the file without the cases that have passed in a run, and with its new failures.
// Comments, notes and the cases that have reached no verdict stay as they are.
func (k KnownFailures) Updated(r *Report) []byte {
	var text strings.Builder
	if len(k.lines) == 0 {
		text.WriteString("# Known failures for keyhop check mme: a case a line. A note may follow its name.\n")
	}
	for _, line := range k.lines {
		left := slices.DeleteFunc(slices.Clone(line.names), func(name string) bool { return slices.Contains(r.PassingAgain, name) })
		if len(left) == len(line.names) {
			fmt.Fprintln(&text, line.text)
		} else if len(left) > 0 {
			fmt.Fprintln(&text, strings.Join(left, " ")+line.note)
		}
	}
	for _, c := range r.Cases {
		if c.Result == Failed && !k.has(c.Name) {
			fmt.Fprintf(&text, "%-*s  # %s\n", nameWidth, c.Name, c.Clause)
		}
	}
	return []byte(text.String())
}
