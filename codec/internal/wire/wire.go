// Package wire has the codings of bits and digits that several protocols share.
package wire

import (
	"fmt"
	"strings"
)

// Bit returns mask if set, and otherwise 0.
func Bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

// AppendDigits appends two digits an octet, the first in the lower half. A digit's code is
// its place in the alphabet, and the filler completes an odd number of digits.
func AppendDigits(dst []byte, digits, alphabet string, filler byte) ([]byte, error) {
	for i := range len(digits) {
		switch code := strings.IndexByte(alphabet, digits[i]); {
		case code < 0:
			return dst, fmt.Errorf("%q has a character other than %s", digits, alphabet)
		case i%2 == 0:
			dst = append(dst, filler<<4|byte(code))
		default:
			dst[len(dst)-1] = byte(code)<<4 | dst[len(dst)-1]&15
		}
	}
	return dst, nil
}

// Digits reads what AppendDigits writes, the filler included. The alphabet has 16 characters.
func Digits(b []byte, alphabet string) string {
	digits := make([]byte, 0, 32)
	for _, pair := range b {
		digits = append(digits, alphabet[pair&15], alphabet[pair>>4])
	}
	return string(digits)
}
