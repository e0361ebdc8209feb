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

// CaseFile is a file that lists cases, such as an MME's known failures. The zero value lists none.
type CaseFile struct{ lines []caseLine }

// caseLine is the names that a line starts with, and the user's note after them.
type caseLine struct {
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

// ReadCaseFile reads a case a line. A note may follow the name, and # starts a comment.
// Groups and wildcards are not taken, as they would hide a new failure.
func ReadCaseFile(r io.Reader) (CaseFile, error) {
	text, err := textfile.ReadAll(r, maxCaseFileSize)
	if err == nil {
		err = textfile.Check(text)
	}
	if err != nil {
		return CaseFile{}, err
	}
	var names []string
	for _, c := range Cases() {
		names = append(names, c.Name)
	}
	var file CaseFile
	for text := range strings.Lines(string(text)) {
		line, err := readCaseLine(strings.TrimSuffix(text, "\n"), names)
		if err != nil {
			return CaseFile{}, fmt.Errorf("line %d: %w", 1+len(file.lines), err)
		}
		file.lines = append(file.lines, line)
	}
	return file, nil
}

func readCaseLine(text string, names []string) (caseLine, error) {
	line := caseLine{text: text, note: lineStart.ReplaceAllString(text, "")}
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
		return fmt.Errorf("%.80q is not one case; name each, or start a comment with #", word)
	}
	if err := config.Unknown("case", word, names); strings.HasSuffix(err.Error(), "?") {
		return err // It has a suggestion, and not the list of all cases.
	}
	return fmt.Errorf("unknown case %.80q; --list shows the cases, and # starts a comment", word)
}

// Names returns the cases that it lists.
func (f CaseFile) Names() (names []string) {
	for _, line := range f.lines {
		names = append(names, line.names...)
	}
	return names
}

func (f CaseFile) has(name string) bool {
	return slices.ContainsFunc(f.lines, func(line caseLine) bool { return slices.Contains(line.names, name) })
}

// Updated returns a file of known failures without the cases that have passed in a run, and with its new failures.
// Comments, notes and the cases that have reached no verdict stay as they are.
func (f CaseFile) Updated(r *Report) []byte {
	var text strings.Builder
	if len(f.lines) == 0 {
		text.WriteString("# Known failures for keyhop check mme: a case a line. A note may follow its name.\n")
	}
	for _, line := range f.lines {
		left := slices.DeleteFunc(slices.Clone(line.names), func(name string) bool { return slices.Contains(r.PassingAgain, name) })
		if len(left) == len(line.names) {
			fmt.Fprintln(&text, line.text)
		} else if len(left) > 0 {
			fmt.Fprintln(&text, strings.Join(left, " ")+line.note)
		}
	}
	for _, c := range r.Cases {
		if c.Result == Failed && !f.has(c.Name) {
			fmt.Fprintf(&text, "%-*s  # %s\n", nameWidth, c.Name, c.Clause)
		}
	}
	return []byte(text.String())
}
