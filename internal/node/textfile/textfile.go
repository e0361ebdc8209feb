// Package textfile turns text as people save it (UTF-8, UTF-16 or UTF-32, with
// or without a byte-order mark, lines ending in LF, CRLF or CR) into UTF-8 with LF.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// sniffSize is how much of the start decides the encoding.
const sniffSize = 512

// ErrTooLarge means that the input passed its size limit.
var ErrTooLarge = errors.New("too large")

// Read returns a file's clean text. It refuses a file of more than limit bytes,
// and what Decode refuses. Its errors name the file.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := ReadAll(f, limit)
	if err != nil && !errors.As(err, new(*os.PathError)) {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return text, err
}

// ReadAll is Read for an open file or a pipe.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(Limit(r, limit))
	if err != nil {
		return nil, err
	}
	return Decode(raw)
}

// Decode returns clean text. It refuses binary data, and legacy code pages,
// which cannot be told apart.
func Decode(raw []byte) ([]byte, error) {
	text, _, err := transform.Bytes(cleaner(raw), raw)
	if err != nil {
		return nil, err
	}
	if at := bytes.IndexAny(text, "\x00"+string(utf8.RuneError)); at >= 0 {
		return nil, fmt.Errorf("line %d is not UTF-8 or UTF-16 text: save the file as UTF-8", 1+bytes.Count(text[:at], []byte("\n")))
	}
	return text, nil
}

// NewReader cleans a stream as it arrives. Bytes that are not text become
// U+FFFD, so the caller's parser refuses them only where they matter.
func NewReader(r io.Reader) io.Reader { return &reader{raw: r} }

type reader struct{ raw, clean io.Reader }

func (r *reader) Read(p []byte) (int, error) {
	if r.clean == nil {
		buffered := bufio.NewReader(r.raw)
		// Waiting for more than a character would stall someone who types.
		if _, err := buffered.Peek(2); err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		start, _ := buffered.Peek(buffered.Buffered())
		r.clean = transform.NewReader(buffered, cleaner(start))
	}
	return r.clean.Read(p)
}

// Limit returns a reader that fails with ErrTooLarge after limit bytes.
func Limit(r io.Reader, limit int64) io.Reader { return &limited{r: r, limit: limit} }

type limited struct {
	r           io.Reader
	read, limit int64
}

func (l *limited) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if l.read += int64(n); l.read > l.limit {
		return 0, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, l.limit)
	}
	return n, err
}

func cleaner(start []byte) transform.Transformer {
	// Files that were joined have byte-order marks in the middle too.
	marks := runes.Remove(runes.Predicate(func(r rune) bool { return r == '\ufeff' }))
	return transform.Chain(detect(start).NewDecoder(), marks, new(newlines))
}

func detect(start []byte) encoding.Encoding {
	start = start[:min(len(start), sniffSize)]
	var zeros [2]int // ASCII in UTF-16 has a zero in every other byte
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	begins := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case begins("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case begins("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case begins("\xff\xfe"), !begins("\xfe\xff") && zeros[1]-zeros[0] > len(start)/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case begins("\xfe\xff"), zeros[0]-zeros[1] > len(start)/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF8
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
