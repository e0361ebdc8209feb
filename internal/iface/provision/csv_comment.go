package provision

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

var (
	// sheetError is what a spreadsheet writes for a formula that failed, in several languages.
	sheetError = regexp.MustCompile(`^#(?:N/[AD]|NV|N/B|¡?¿?[\p{Lu}_]+(?:/0)?[!?])(?:$|["\s,;|])`)
	// rowLabel is a label such as #7.
	rowLabel   = regexp.MustCompile(`^# ?\d{1,7}(?:\D|$)`)
	bareNumber = regexp.MustCompile(`^"?\d+"? *$`)
	// groupedKey is a key written in groups of digits.
	groupedKey = regexp.MustCompile(`(?:[[:xdigit:]]{8} ){3}[[:xdigit:]]{8}|(?:[[:xdigit:]]{4} ){7}[[:xdigit:]]{4}|(?:[[:xdigit:]]{2}[ :]){15}[[:xdigit:]]{2}`)
)

func holdsKey(text string) bool { return keyLike.MatchString(text) || groupedKey.MatchString(text) }

// isComment reports whether a line or its first cell looks like a comment.
func isComment(text string) bool {
	text = strings.TrimLeft(text, " \t\"")
	return strings.HasPrefix(text, "//") || strings.HasPrefix(text, "#") && !sheetError.MatchString(text)
}

// showComments indents the lines that start with #, so that the CSV reader
// returns them. It leaves prose with a quote, which could run on into the rows.
func showComments(text []byte) []byte {
	if bytes.IndexByte(text, '#') < 0 {
		return text
	}
	shown := make([]byte, 0, len(text))
	for line := range bytes.Lines(text) {
		if line[0] == '#' && (bytes.IndexByte(line, '"') < 0 || holdsKey(string(line)) || sheetError.Match(line)) {
			shown = append(shown, ' ')
		}
		shown = append(shown, line...)
	}
	return shown
}

// hasRowLabels reports whether #7 in the first column is a label. It is a row that was commented out if others
// have a bare number there, or if the file shows by its header that # starts a comment.
func (l *layout) hasRowLabels(rows []byte) bool {
	if l.columns[0].Name != "" || l.commented || l.headerless {
		return false
	}
	for line := range bytes.Lines(rows) {
		first, _, _ := bytes.Cut(bytes.TrimSpace(line), []byte(string(l.separator)))
		if bareNumber.Match(first) {
			return false
		}
	}
	return true
}

// isCommentRow tells a comment from a subscriber whose first cell starts with #.
func (t *Table) isCommentRow(cells []string) bool {
	first := strings.TrimSpace(cells[0])
	hasKey := slices.ContainsFunc(cells, holdsKey)
	switch {
	case !isComment(first), slices.ContainsFunc(cells, swallowedRows):
		return false
	case strings.TrimSpace(t.layout.columns[0].title) == "#" && t.layout.separator != ' ': // the column numbers the rows
		return !hasKey && len(cells) != len(t.layout.columns)
	case len(first) > len("##") && strings.Trim(first, "#") == "": // a cell that was too narrow for its number
		return !hasKey
	case t.rowLabels && rowLabel.MatchString(first):
		return !hasKey && len(cells) != len(t.layout.columns)
	}
	return true
}
