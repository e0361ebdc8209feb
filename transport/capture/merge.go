package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/gopacket/gopacket"
)

// Merge writes the packets of pcap or pcapng files to out as one pcapng file.
// If each input is in time order, so is the output. It holds one packet an
// input in memory. What came before a fault in an input is still written.
func Merge(out io.Writer, inputs ...io.Reader) (err error) {
	var heads []*source
	for i, input := range inputs {
		s := &source{number: i + 1}
		if s.Reader, err = NewReader(input); err != nil {
			return fmt.Errorf("capture %d %w", s.number, err)
		}
		if more, err := s.advance(); err != nil {
			return err
		} else if more {
			heads = append(heads, s)
		}
	}
	first := RawIP("")
	if len(heads) > 0 {
		first = heads[0].Link
	}
	w, err := NewWriter(out, first)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.Flush()) }()
	for len(heads) > 0 {
		s := slices.MinFunc(heads, func(a, b *source) int { return a.Time.Compare(b.Time) })
		if w.write(s.Link, gopacket.CaptureInfo{Timestamp: s.Time, Length: s.Length}, s.Data) != nil {
			break // Flush reports it
		}
		if more, err := s.advance(); err != nil {
			return err
		} else if !more {
			heads = slices.DeleteFunc(heads, func(h *source) bool { return h == s })
		}
	}
	return err
}

// source is an input and its next packet.
type source struct {
	*Reader
	number int
}

func (s *source) advance() (more bool, err error) {
	if err = s.Next(); err != nil && !errors.Is(err, io.EOF) {
		return false, fmt.Errorf("capture %d %w", s.number, err)
	}
	s.Link.Name = cmp.Or(s.Link.Name, fmt.Sprint("capture", s.number))
	return err == nil, nil
}
