package provision

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
)

var (
	scientific = regexp.MustCompile(`^\d(?:[.,]\d+[eE]\+?|[eE]\+)\d+$`)
	asFloat    = regexp.MustCompile(`^\d{1,15}[.,]0$`) // as pandas writes a column of digits that has gaps
	// rounded is a key of decimal digits of which a spreadsheet has kept 15.
	rounded   = regexp.MustCompile(`^[1-9]\d{11}(?:[1-9]\d\d|\d[1-9]\d|\d\d[1-9])0{17,}$`)
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)
	// blankNumber is what a vendor writes for a card that has no MSISDN.
	blankNumber = regexp.MustCompile(`^(?:0*|[fF]*)$`)
	inClear     = []string{"0", "00", "000", "no", "n", "false", "none", "plain", "clear"}
	noValue     = []string{"", "-", "n/a", "#n/a", "null", "nan"}
)

func (t *Table) setCell(e *Entry, c column, cell string, row []string) (err error) {
	f := c.Field
	text, markedAsText := unwrap(cell)
	if f.Name != "apn" && asFloat.MatchString(text) {
		text = text[:len(text)-len(".0")]
	}
	switch {
	case f == opType:
		if !isOPType(text) {
			return errors.New("expected op or opc")
		}
		return nil
	case f.Name == "", !markedAsText && slices.Contains(noValue, strings.ToLower(text)), text == "":
		return nil
	case f == encryption && !slices.Contains(inClear, strings.ToLower(text)):
		return errEncrypted
	case !slices.Contains(Fields, f):
		return nil
	case sheetError.MatchString(text), strings.Trim(text, "#") == "":
		return errors.New("a spreadsheet has put an error, such as #REF! or ####, in place of this value")
	case !markedAsText && rounded.MatchString(text):
		return errors.New("a spreadsheet seems to have kept 15 digits of this value, and put zeros for the rest; " +
			"format the column as text and enter it again or, if it is right as it is, write ' before it")
	case f.Name == "msisdn":
		text = firstNumber(text)
	case f.Name != "apn" && scientific.MatchString(text):
		return errors.New("a spreadsheet has turned this value into scientific notation, like 1.01E+12, and lost digits; format the column as text, and enter it again")
	case f.Name == "imsi":
		text = strings.Join(strings.Fields(text), "")
		if _, err := ident.ParseIMSI(text); err == nil && !markedAsText && lostZeros(text) {
			return fmt.Errorf("IMSI %s has only %d digits: a spreadsheet seems to have stripped the leading zeros of %015s; "+
				"format the column as text and restore them or, if it is right as it is, write '%[1]s", text, len(text), text)
		}
	case c.decimal:
		text, err = inHex(text)
	case c.isRate():
		text, err = t.withUnit(c, text, row)
	case f.Name == "op" || f.Name == "opc":
		if i := t.layout.column(opType.Name); i >= len(row) {
			return errors.New("the row has no op_type")
		} else if i >= 0 && bare(row[i]) == "op" {
			f = fieldsByTitle["op"]
		} else if i >= 0 {
			f = fieldsByTitle["opc"]
		}
	}
	if err != nil {
		return err
	}
	return f.Set(e, text)
}

// firstNumber also reads Open5GS's list, such as ["491701234567"], whose first is the MSISDN.
func firstNumber(cell string) string {
	if list, ok := strings.CutPrefix(cell, "["); ok {
		first, _, _ := strings.Cut(list, ",")
		cell = strings.Trim(first, `]"' `)
	}
	return blankNumber.ReplaceAllString(cell, "")
}

// unwrap removes spaces, and the two ways of telling a spreadsheet that digits are text.
func unwrap(cell string) (text string, markedAsText bool) {
	cell = strings.TrimSpace(cell)
	if strings.HasPrefix(cell, `="`) || strings.HasPrefix(cell, "'") {
		return strings.TrimSpace(strings.Trim(cell, `="'`)), true
	}
	return cell, false
}

// lostZeros reports whether digits are far likelier the end of an IMSI than a whole
// one. IMSIs of 14 digits exist, but no country code starts with 1 or 8 (ITU-T E.212).
func lostZeros(digits string) bool {
	return digits[0] != '0' && (len(digits) < 14 || len(digits) == 14 && (digits[0] == '1' || digits[0] == '8'))
}

// inHex rewrites a decimal SQN or AMF as its field reads it.
func inHex(decimal string) (string, error) {
	n, err := strconv.ParseUint(decimal, 10, 48)
	if err != nil {
		return "", errors.New("expected a number in decimal, as the column's title says")
	}
	return fmt.Sprintf("%04x", n), nil
}

// withUnit gives a bit rate that has no unit the one of its column or of its row.
func (t *Table) withUnit(c column, text string, row []string) (string, error) {
	if strings.Trim(text, "0123456789.") != "" {
		return text, nil
	}
	if t.layout.separator == ';' && thousands.MatchString(text) {
		return "", errors.New("the point may part thousands or start a fraction; leave it out, or put the unit in the cell")
	}
	i := t.layout.unitColumn(c)
	if i < 0 {
		return text + c.unit, nil
	}
	var unit string
	if i < len(row) {
		unit = strings.TrimSuffix(strings.TrimSpace(row[i]), ".0")
	}
	if power := slices.Index([]string{"0", "1", "2", "3"}, unit); power >= 0 { // Open5GS counts in powers of 1000
		unit = []string{"bps", "kbps", "mbps", "gbps"}[power]
	}
	if !rateUnit.MatchString(unit) || inBytes.MatchString(unit) {
		return "", fmt.Errorf("its unit, in column %d, must be bit/s, kbit/s, Mbit/s or Gbit/s, or 0 to 3 for these", i+1)
	}
	return text + unitOf(unit), nil
}
