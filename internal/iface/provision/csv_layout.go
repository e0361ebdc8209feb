package provision

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// These files have no header: srsEPC's user_db.csv, and the subscriber_db.csv
// of the Open5GS container that comes with srsRAN.
var (
	srsEPCHeader    = []string{"Name", "Auth", "IMSI", "Key", "OP_Type", "OP/OPc", "AMF", "SQN", "QCI", "IP_alloc"}
	containerHeader = []string{"Name", "IMSI", "Key", "OP_Type", "OP/OPc", "AMF", "QCI", "IP_alloc"}
)

// layout is how a file's rows are to be read.
type layout struct {
	separator rune
	columns   []column
	// headerless says that the columns are known from the rows, and commented that the header is a comment.
	headerless, commented bool
	// offset and line say where the rows start, in bytes and lines from the top.
	offset, line int
}

func newCSVReader(r io.Reader, separator rune) *csv.Reader {
	c := csv.NewReader(r)
	c.Comma, c.FieldsPerRecord = separator, -1
	c.LazyQuotes = true // for ="001", which keeps zeros in a spreadsheet
	c.TrimLeadingSpace = separator != '\t'
	return c
}

func split(line string, separator rune) []string {
	if separator == ' ' {
		line = strings.TrimSpace(line)
	}
	cells, _ := newCSVReader(strings.NewReader(line), separator).Read()
	return cells
}

var errNoHeader = errors.New("no header names the columns imsi, k (or ki) and opc (or op), and the rows are not those of srsEPC's user_db.csv")

// findLayout skips titles and comments up to a header, or up to the first row of a file that has none.
func findLayout(text []byte) (layout, error) {
	var hint error
	var doubtful *layout // a header, unless it is prose that mentions the columns
	offset, number := 0, 0
	for raw := range bytes.Lines(text) {
		if number == maxTitleLines {
			break
		}
		line := string(raw)
		isRow := holdsKey(line) && !isComment(line)
		if isRow && doubtful != nil && len(split(line, doubtful.separator)) == len(doubtful.columns) {
			return *doubtful, doubtful.checkHeader()
		}
		for _, separator := range ",;\t| " {
			cells := split(line, separator)
			l := newLayout(separator, cells)
			l.commented, l.offset, l.line = isComment(line), offset+len(raw), number+1
			switch known := knownHeader(cells); {
			case l.missing() == "" && !l.mayBeProse():
				return l, l.checkHeader()
			case l.missing() == "" && !strings.Contains(l.columns[0].title, ":"):
				doubtful = &l
			case isComment(line):
			case l.column("imsi") >= 0 && len(cells) > 1 && separator != ' ':
				hint = fmt.Errorf("line %d: the header has no column %s", l.line, l.missing())
			case known != nil:
				l = newLayout(separator, known)
				l.headerless, l.offset, l.line = true, offset, number
				return l, nil
			}
		}
		if isRow && doubtful != nil && hint == nil {
			hint = fmt.Errorf("line %d does not have the %d columns of line %d, and no header is above it but that", number+1, len(doubtful.columns), doubtful.line)
		}
		if isRow { // a subscriber must never pass for a title
			return layout{}, cmp.Or(hint, fmt.Errorf("line %d: %w", number+1, errNoHeader))
		}
		offset, number = offset+len(raw), number+1
	}
	return layout{}, cmp.Or(hint, errNoHeader)
}

func newLayout(separator rune, cells []string) layout {
	var titles []string
	for _, cell := range cells {
		last := len(titles) - 1
		if separator == ' ' && last >= 0 && (strings.IndexAny(cell, "([") == 0 || inBrackets(titles[last])) {
			titles[last] += " " + cell
		} else {
			titles = append(titles, cell)
		}
	}
	l := layout{separator: separator}
	for _, title := range titles {
		l.columns = append(l.columns, readTitle(title))
	}
	return l
}

func inBrackets(text string) bool {
	return strings.LastIndexAny(text, "([") > strings.LastIndexAny(text, ")]")
}

// knownHeader returns the header that a row implies, or nil.
func knownHeader(cells []string) []string {
	switch {
	case len(cells) >= 8 && (slices.Contains([]string{"mil", "xor"}, bare(cells[1])) || isOPType(cells[4])):
		return srsEPCHeader
	case len(cells) == len(containerHeader) && isOPType(cells[3]) && holdsKey(cells[2]):
		return containerHeader
	}
	return nil
}

func isOPType(cell string) bool { return bare(cell) == "op" || bare(cell) == "opc" }

// missing names a column that every header needs, or is empty. One that is
// encrypted counts, so that checkHeader can say what is wrong with it.
func (l *layout) missing() string {
	has := func(names ...string) bool {
		return slices.ContainsFunc(l.columns, func(c column) bool { return slices.Contains(names, cmp.Or(c.Name, c.encrypted)) })
	}
	switch {
	case !has("imsi"):
		return "imsi"
	case !has("k"):
		return "k (or ki)"
	case !has("opc", "op", "topc", "top", "algorithm"):
		return "opc (or op)"
	}
	return ""
}

// mayBeProse reports whether the header could be a title or comment that mentions the columns.
func (l *layout) mayBeProse() bool {
	return l.commented && l.columns[0].isIgnored() || l.separator == ' ' && slices.ContainsFunc(l.columns, column.isIgnored)
}

func (c column) isIgnored() bool { return c.Name == "" && (bare(c.title) != "" || c.encrypted != "") }

// column returns the index of a field's column, or -1.
func (l *layout) column(name string) int {
	return slices.IndexFunc(l.columns, func(c column) bool { return c.Name == name })
}

// unitColumn returns the index of the column with a bit rate's unit, or -1.
func (l *layout) unitColumn(rate column) int {
	if own := l.column(rateUnits[rate.Name].Name); own >= 0 {
		return own
	}
	return l.column(bothUnits.Name)
}

func (l *layout) checkHeader() error {
	for i := range l.columns {
		if err := l.checkColumn(i); err != nil {
			return fmt.Errorf("line %d, column %d: %w", l.line, i+1, err)
		}
	}
	return nil
}

func (l *layout) checkColumn(i int) error {
	c := l.columns[i]
	title := strings.TrimSpace(c.title)
	switch first := l.column(c.Name); {
	case c.fault != nil:
		return fmt.Errorf("%.40q: %w", title, c.fault)
	case c.encrypted != "" && l.column(c.encrypted) < 0:
		return fmt.Errorf("%.40q: %w", title, errEncrypted)
	case c.Name != "" && c.Field != encryption && first != i:
		return fmt.Errorf("column %d is %s already", first+1, c.Name)
	case bare(title) == "opopc" && l.column(opType.Name) < 0:
		return errors.New("OP and OPc differ: call the column op or opc, or add a column op_type")
	case c.isRate() && strings.HasSuffix(bare(title), "value") && c.unit == "" && l.unitColumn(c) < 0:
		return fmt.Errorf("%.40q needs the column with its unit", title)
	}
	return nil
}

var errEncrypted = errors.New("the key is encrypted, and no card would authenticate with it; decrypt the file with the vendor's transport key first")

func (l *layout) ignored() (titles []string) {
	for _, c := range l.columns {
		if c.isIgnored() && !l.headerless {
			titles = append(titles, strings.TrimSpace(c.title))
		}
	}
	if l.commented && l.columns[0].isIgnored() {
		titles[0] = strings.TrimLeft(titles[0], "#/ ")
	}
	return titles
}

// isHeader reports whether a row repeats the header, as in files that were joined.
func (l *layout) isHeader(cells []string) bool {
	return slices.EqualFunc(cells, l.columns, func(cell string, c column) bool { return cell == c.title })
}

// contradicts reports whether a comment is the header of rows that must be read otherwise.
func (l *layout) contradicts(comment []string) bool {
	other := newLayout(l.separator, comment)
	if other.missing() != "" || strings.Contains(comment[0], ":") || l.separator == ' ' && other.mayBeProse() {
		return false
	}
	return !slices.EqualFunc(l.columns, other.columns, func(a, b column) bool {
		return a.Field == b.Field && a.decimal == b.decimal && a.unit == b.unit
	})
}
