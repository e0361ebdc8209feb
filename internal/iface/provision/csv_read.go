package provision

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/textfile"
)

// Table is the subscribers of a CSV file.
type Table struct {
	Subscribers []Subscriber
	// Ignored has the titles of the columns that mean nothing here.
	Ignored []string
	// Commented has the numbers of the lines that are comments, and hold a subscriber.
	Commented []int

	layout    layout
	rowLabels bool  // see layout.hasRowLabels
	lines     []int // of each subscriber
	index     map[ident.IMSI]int
}

// ReadCSV reads a file with a header, or srsEPC's user_db.csv. Its error has a
// line for each of the first faults, which names the line and the column.
func ReadCSV(r io.Reader) (*Table, error) {
	text, err := textfile.ReadAll(r, maxImportBytes)
	if err == nil {
		err = checkText(text)
	}
	if err != nil {
		return nil, err
	}
	t := &Table{index: map[ident.IMSI]int{}}
	if t.layout, err = findLayout(text); err != nil {
		return nil, err
	}
	t.Ignored = t.layout.ignored()
	for number, line := range bytes.Split(text[:t.layout.offset], []byte("\n")) {
		if holdsKey(string(line)) {
			t.Commented = append(t.Commented, number+1)
		}
	}
	if err := t.readRows(text[t.layout.offset:]); err != nil {
		return nil, err
	}
	if len(t.Subscribers) == 0 && len(t.Commented) > 0 {
		return nil, fmt.Errorf("line %d: every subscriber's row starts as a comment does; remove the # from those that are none", t.Commented[0])
	}
	return t, nil
}

func checkText(text []byte) error {
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return errors.New("the file is empty")
	case bytes.HasPrefix(text, []byte("PK\x03\x04")), bytes.HasPrefix(text, []byte("\ufffd\ufffd\x11")): // .xlsx and .ods, and .xls
		return errors.New("the file is not text; if it is a spreadsheet, save it as CSV")
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if len(line) > maxLineBytes {
			return fmt.Errorf("line %d is longer than %d bytes", number, maxLineBytes)
		}
	}
	return textfile.Check(bytes.TrimRight(text, "\x00"))
}

func (t *Table) readRows(text []byte) error {
	t.rowLabels = t.layout.hasRowLabels(text)
	rows := newCSVReader(bytes.NewReader(showComments(bytes.TrimRight(text, "\x00\x1a"))), t.layout.separator)
	rows.Comment, rows.ReuseRecord = '#', true
	var faults []error
	for len(faults) < maxFaults {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return errors.Join(faults...)
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		if len(t.Subscribers) == MaxBatch {
			return fmt.Errorf("line %d: an import may have %d subscribers at most", t.layout.line+line, MaxBatch)
		}
		if err := t.addRow(t.layout.line+line, cells); err != nil {
			faults = append(faults, err)
		}
	}
	return errors.Join(append(faults, errors.New("there may be more faults"))...)
}

// swallowedRows reports whether a cell's missing quote has drawn subscribers into it.
func swallowedRows(cell string) bool {
	_, rest, many := strings.Cut(cell, "\n")
	return many && holdsKey(rest)
}

func (t *Table) addRow(line int, cells []string) error {
	for t.layout.separator == ' ' && len(cells) > 1 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	blank := !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) != "" })
	switch {
	case blank, t.layout.isHeader(cells):
		return nil
	case t.isCommentRow(cells):
		return t.addComment(line, cells)
	case t.layout.separator == ' ' && len(t.Ignored) > 0 && len(cells) < len(t.layout.columns):
		return fmt.Errorf("line %d has %d of the header's %d columns, and spaces do not show which are missing; write - for none", line, len(cells), len(t.layout.columns))
	}
	e, err := t.entry(line, cells)
	if err != nil {
		return err
	}
	s, err := e.first()
	if fault, ok := errors.AsType[*FieldError](err); ok {
		return t.faultIn(line, fault)
	}
	if i, seen := t.index[s.IMSI]; !seen {
		t.index[s.IMSI] = len(t.Subscribers)
		t.Subscribers, t.lines = append(t.Subscribers, s), append(t.lines, line)
	} else if t.Subscribers[i] != s {
		return t.faultIn(line, &FieldError{"imsi", fmt.Errorf("IMSI %s is on line %d too, with other values", s.IMSI, t.lines[i])})
	}
	return nil
}

func (t *Table) addComment(line int, cells []string) error {
	if holdsKey(strings.Join(cells, string(t.layout.separator))) {
		t.Commented = append(t.Commented, line)
	} else if len(t.Subscribers) > 0 && t.layout.contradicts(cells) {
		return fmt.Errorf("line %d is a header with other columns than the first; import each part by itself", line)
	}
	return nil
}

func (t *Table) entry(line int, cells []string) (e Entry, err error) {
	for i, cell := range cells {
		switch {
		case swallowedRows(cell):
			err = errors.New("a quote is not closed")
		case i < len(t.layout.columns):
			err = t.setCell(&e, t.layout.columns[i], cell, cells)
		case strings.TrimSpace(cell) == "":
		case t.layout.headerless:
			t.Ignored = []string{"those after IP_alloc"}
		default:
			err = fmt.Errorf("the row has more than the header's %d columns; put a value that holds %q in quotes", len(t.layout.columns), t.layout.separator)
		}
		if err != nil {
			return e, t.faultAt(line, i, err)
		}
	}
	return e, nil
}

func (t *Table) faultAt(line, column int, err error) error {
	if column < len(t.layout.columns) && t.layout.columns[column].Name != "" {
		return fmt.Errorf("line %d, column %d (%s): %w", line, column+1, t.layout.columns[column].Name, err)
	}
	return fmt.Errorf("line %d, column %d: %w", line, column+1, err)
}

func (t *Table) faultIn(line int, fault *FieldError) error {
	for _, name := range []string{fault.Field, strings.TrimSuffix(fault.Field, "c")} { // op stands for opc
		if column := t.layout.column(name); column >= 0 {
			return t.faultAt(line, column, fault.Err)
		}
	}
	return fmt.Errorf("line %d, column %w", line, fault)
}

// Locate adds the line and the column to a fault in the ith subscriber.
func (t *Table) Locate(i int, fault *FieldError) error { return t.faultIn(t.lines[i], fault) }
