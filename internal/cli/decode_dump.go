package cli

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// dumpRow is a line of a hex dump: an offset, octets, and perhaps the same octets as text.
type dumpRow struct {
	offset string
	// marked says that a colon, a dash or a wide gap sets the offset apart.
	marked bool
	rest   string
}

var (
	rowStart   = regexp.MustCompile(`^(?:0[xX])?([[:xdigit:]]{1,16})(:\s*| - |\s+|$)`)
	octetGroup = regexp.MustCompile(`^(\s*|-)((?:[[:xdigit:]]{2})+)(?:[\s|-]|$)`)
	onlyPairs  = regexp.MustCompile(`^[[:xdigit:]]{2}(?:\s[[:xdigit:]]{2})*(?:$|\s\s|\s\|)`)
	anyWords   = regexp.MustCompile(`^[[:xdigit:]]{3,}(?:\s|$)`)
	longWords  = regexp.MustCompile(`^[[:xdigit:]]{8}(?:\s|$)`)
)

// hexDump gathers the rows of one message, as Wireshark, xxd, hexdump -C, od -tx1 and tcpdump print them.
type hexDump struct {
	line   int // where it starts
	first  dumpRow
	octets []byte
	err    error
}

// asRow tells a row of a dump from a message whose digits are written in groups.
// d is the dump that it would continue, or nil.
func (d *hexDump) asRow(line string) (row dumpRow, ok bool) {
	line = strings.TrimSpace(strings.ReplaceAll(line, "\u00a0", " "))
	m := rowStart.FindStringSubmatch(line)
	if m == nil {
		return row, d != nil && line == "*"
	}
	row = dumpRow{offset: m[1], marked: m[2] != " ", rest: line[len(m[0]):]}
	next, _, _ := strings.Cut(row.rest, " ")
	atRowStart := strings.HasSuffix(row.offset, "0")
	switch hasColon := strings.HasPrefix(m[2], ":"); {
	case row.rest == "": // hexdump and od end with the length
		return row, d != nil && len(row.offset) == len(d.first.offset) && (d.err != nil || strings.HasPrefix(row.offset, "00"))
	case hasColon:
		return row, !strings.Contains(next, ":") && (m[2] != ":" || len(row.offset) >= 4 && next != row.rest)
	case len(row.offset) < 4:
		return row, false
	case d != nil && len(row.offset) == len(d.first.offset) && (d.endsAt(row.offset) || d.err != nil && atRowStart || len(row.offset) == 7):
		return row, true
	case row.startsDump() && len(row.offset) >= 6 && len(next) != len(row.offset):
		return row, true
	}
	likeOffset := atRowStart && strings.HasPrefix(row.offset, "0")
	return row, likeOffset && row.marked || likeOffset && row.offset[1] == '0' && onlyPairs.MatchString(row.rest)
}

func (r dumpRow) startsDump() bool { return r.offset != "" && strings.Trim(r.offset, "0") == "" }

// hasSwappedWords reports whether the row is like those of hexdump, od -x and
// xxd -e, which print numbers in the machine's byte order.
func (r dumpRow) hasSwappedWords() bool {
	return (len(r.offset) == 6 && !r.marked || len(r.offset) == 7) && anyWords.MatchString(r.rest) || len(r.offset) == 8 && r.marked && longWords.MatchString(r.rest)
}

// endsAt reports whether an offset is that of the dump's next octet.
func (d *hexDump) endsAt(offset string) bool {
	is := func(base int) bool {
		n, err := strconv.ParseUint(offset, base, 31)
		return err == nil && int(n) == len(d.octets)
	}
	return is(16) || len(offset) == 7 && is(8) // as od counts
}

func (d *hexDump) add(row dumpRow) {
	switch {
	case d.err != nil:
	case row.offset == "":
		d.err = errors.New("a * in the dump stands for rows that were left out; make it again with -v")
	case !d.endsAt(row.offset):
		d.err = fmt.Errorf("%s looks like a dump's offset column, but %d octets come before it; give the dump whole, or its octets alone", row.offset, len(d.octets))
	case row.hasSwappedWords():
		d.err = errors.New("the dump has words after its offset column, whose octets may be swapped; make it with xxd or hexdump -C")
	case len(d.octets) > maxDecodeLine/2:
		d.err = fmt.Errorf("the dump is longer than the limit of %d octets", maxDecodeLine/2)
	default:
		octets, err := row.octets()
		d.octets, d.err = append(d.octets, octets...), err
	}
}

// octets reads a row up to its text column. That column can look like hex digits too, so
// it is recognised as the text of the octets before it.
func (r dumpRow) octets() (octets []byte, err error) {
	for rest := r.rest; rest != ""; {
		if len(octets) > 0 && len(octets) <= maxDumpRow && spells(rest, octets) {
			break
		}
		m := octetGroup.FindStringSubmatch(rest)
		if m == nil || len(m[1]) > len("  ") {
			return nil, fmt.Errorf("what follows the offset column at %s is not octets and their text", r.offset)
		}
		octets, _ = hex.AppendDecode(octets, []byte(m[2])) // the pattern has checked them
		rest = rest[len(m[1])+len(m[2]):]
	}
	return octets, nil
}

// spells reports whether the rest of a row is the text column of its octets.
// Tools differ in what they print for a space, and for what cannot be printed.
func spells(rest string, octets []byte) bool {
	if !strings.HasPrefix(rest, "  ") && !strings.HasPrefix(rest, "\t") && !strings.HasPrefix(rest, " |") {
		return false
	}
	text := strings.TrimSpace(rest)
	got, want := visible([]byte(text)), visible(octets)
	return len(text) >= len(bytes.Trim(octets, " ")) && (got == want || got == "|"+want+"|" || got == ">"+want+"<")
}

func visible(octets []byte) string {
	return string(slices.DeleteFunc(slices.Clone(octets), func(b byte) bool { return b <= ' ' || b > '~' || b == '.' }))
}
