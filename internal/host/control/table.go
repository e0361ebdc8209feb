package control

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/keyhop/keyhop/internal/node/event"
)

// Print shows a result to a person: a list of objects as a table, and an
// object as a line for each value, with its own lists as tables below.
func Print(w io.Writer, result json.RawMessage) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	var items []json.RawMessage
	switch members := event.Members(result); {
	case json.Unmarshal(result, &items) == nil && len(items) == 0:
		fmt.Fprintln(table, "none")
	case isTable(result):
		printRows(table, items)
	case len(items) > 0:
		for _, item := range items {
			fmt.Fprintln(table, cell(event.Text(item)))
		}
	case string(result) == "{}":
		fmt.Fprintln(table, "ok")
	case len(members) == 0:
		fmt.Fprintln(table, cell(event.Text(result)))
	default:
		printObject(table, members)
	}
	return table.Flush()
}

func isTable(value json.RawMessage) bool {
	var items []json.RawMessage
	return json.Unmarshal(value, &items) == nil && len(items) > 0 && items[0][0] == '{'
}

func printObject(w io.Writer, members []event.Member) {
	for _, f := range event.Flatten(slices.DeleteFunc(slices.Clone(members), func(m event.Member) bool { return isTable(m.Value) })) {
		fmt.Fprintf(w, "%s\t%s\n", cell(f.Key), cell(f.Text))
	}
	for _, m := range members {
		var items []json.RawMessage
		if isTable(m.Value) && json.Unmarshal(m.Value, &items) == nil {
			fmt.Fprintf(w, "\n%s:\n", cell(m.Key))
			printRows(w, items)
		}
	}
}

func printRows(w io.Writer, items []json.RawMessage) {
	var columns []string
	rows, seen := make([]map[string]string, len(items)), map[string]bool{}
	for i, item := range items {
		rows[i] = map[string]string{}
		for _, f := range event.Flatten(event.Members(item)) {
			rows[i][f.Key] = f.Text
			if !seen[f.Key] {
				seen[f.Key], columns = true, append(columns, f.Key)
			}
		}
	}
	line := func(text func(column string) string) {
		cells := make([]string, len(columns))
		for i, column := range columns {
			cells[i] = cell(text(column))
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	line(strings.ToUpper)
	for _, row := range rows {
		line(func(column string) string { return row[column] })
	}
}

func cell(text string) string {
	if text == "" {
		return "-"
	}
	return event.Printable(text)
}
