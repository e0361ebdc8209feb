package ident

import (
	"errors"
	"regexp"
	"strings"
	"unicode"
)

var (
	scientificNumber = regexp.MustCompile(`^\d(?:[.,]\d+)?[eE]\+?\d+$`)
	fractionalNumber = regexp.MustCompile(`^\d+[.,]\d\d?$`)
	// The international prefix is a plus, or 00 before a country code.
	typedNumber = regexp.MustCompile(`^(?:(?:\+|00)([1-9]\d{0,14})|(\d{1,15}))$`)
)

// ParseMSISDN reads a number as people write it, such as "+49 (0)170 123-4567" or "0049 170 1234567".
// One with no international prefix is taken as it stands, as a private network's may be short.
// No error quotes the text.
func ParseMSISDN(text string) (MSISDN, error) {
	text = strings.TrimPrefix(strings.TrimSpace(text), "tel:")
	switch {
	case scientificNumber.MatchString(text):
		return "", errors.New("a spreadsheet has turned this MSISDN into scientific notation, like 4.91E+11, and lost digits; format the column as text, and enter it again")
	case fractionalNumber.MatchString(text):
		return "", errors.New("this MSISDN is written as a number with a fraction; give its digits alone")
	}
	if strings.HasPrefix(text, "+") || strings.HasPrefix(text, "00") {
		text = strings.Replace(text, "(0)", "", 1) // the trunk prefix, which is dialled only at home
	}
	m := typedNumber.FindStringSubmatch(strings.Map(withoutPunctuation, text))
	if m == nil {
		return "", errors.New("an MSISDN must be a phone number of up to 15 digits, such as +49 170 1234567")
	}
	return MSISDN(m[1] + m[2]), nil
}

// withoutPunctuation also drops the direction marks that address books put around a number.
func withoutPunctuation(r rune) rune {
	if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) || strings.ContainsRune("()./", r) {
		return -1
	}
	return r
}
