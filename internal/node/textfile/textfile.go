// Package textfile reads text as people save it: UTF-8, or UTF-16 with a byte-order
// mark, with lines that end in LF, CRLF or CR. The result is UTF-8 with LF.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// ErrEncoding is the fault of text in any other encoding.
var ErrEncoding = errors.New("not UTF-8 text: save the file as UTF-8, or as UTF-16 with a byte-order mark")

// NewReader converts a stream as it arrives. Bytes that are not text become U+FFFD, which Check finds.
func NewReader(r io.Reader) io.Reader {
	// Files that were joined have byte-order marks in the middle too.
	marks := runes.Remove(runes.Predicate(func(r rune) bool { return r == '\ufeff' }))
	return transform.NewReader(r, transform.Chain(unicode.BOMOverride(unicode.UTF8.NewDecoder()), marks, new(newlines)))
}

// ReadAll converts all of r, which may have up to limit bytes.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	raw := &io.LimitedReader{R: r, N: limit + 1}
	text, err := io.ReadAll(NewReader(raw))
	if raw.N == 0 {
		return nil, fmt.Errorf("too large: the limit is %d bytes", limit)
	}
	return text, err
}

// Check returns ErrEncoding, with the line, for converted text that was in another
// encoding. UTF-16 without a byte-order mark shows by its zero bytes.
func Check(text []byte) error {
	if at := bytes.IndexAny(text, "\x00\ufffd"); at >= 0 {
		return fmt.Errorf("line %d is %w", 1+bytes.Count(text[:at], []byte("\n")), ErrEncoding)
	}
	return nil
}

// newlines turns CRLF and CR into LF.
type newlines struct{ afterCR bool }

func (n *newlines) Reset() { n.afterCR = false }

func (n *newlines) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for i, b := range src {
		if written == len(dst) {
			return written, i, transform.ErrShortDst
		}
		skip := b == '\n' && n.afterCR
		if n.afterCR = b == '\r'; n.afterCR {
			b = '\n'
		}
		if !skip {
			dst[written] = b
			written++
		}
	}
	return written, len(src), nil
}
