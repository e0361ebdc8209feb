package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"
)

var (
	errNotCapture = errors.New("is not a pcap or pcapng file")
	errCutShort   = errors.New("ends in the middle of a packet")
)

const (
	blockSection   = 0x0a0d0d0a
	blockInterface = 1
	blockObsolete  = 2
	blockSimple    = 3
	blockEnhanced  = 6
)

// link is an interface of a capture, with its clock.
type link struct {
	Link
	perSecond uint64
	offset    int64
}

func (l link) time(ticks uint64) time.Time {
	fraction := float64(ticks%l.perSecond) / float64(l.perSecond)
	return time.Unix(int64(ticks/l.perSecond)+l.offset, int64(math.Round(fraction*1e9)))
}

// Reader reads a pcap or pcapng file, gzipped or not. It is used in place of pcapgo's,
// which allocates whatever a length field asks for, and takes a truncated file for a
// whole one. Its errors are worded to follow the name of the file.
type Reader struct {
	// Packet is the one that Next has read. Its Data lasts until the next call.
	Packet

	input  *bufio.Reader
	order  binary.ByteOrder
	links  []link
	ng     bool
	buffer []byte
}

// NewReader checks that the input starts as a capture does.
func NewReader(input io.Reader) (*Reader, error) {
	r := &Reader{input: bufio.NewReaderSize(input, 64<<10)}
	if magic, _ := r.input.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(r.input)
		if err != nil {
			return nil, fmt.Errorf("is damaged: %w", err)
		}
		r.input = bufio.NewReaderSize(unzipped, 64<<10)
	}
	head, err := r.input.Peek(24)
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("cannot be read: %w", err)
	case len(head) == 0:
		return nil, errors.New("is empty")
	case err != nil:
		return nil, errNotCapture
	}
	for _, r.order = range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		magic := r.order.Uint32(head)
		if r.ng = magic == blockSection; r.ng {
			return r, nil
		}
		if perSecond := map[uint32]uint64{0xa1b2c3d4: 1e6, 0xa1b23c4d: 1e9}[magic]; perSecond != 0 {
			r.links = []link{{Link: Link{Type: layers.LinkType(r.order.Uint32(head[20:]))}, perSecond: perSecond}}
			_, err = r.input.Discard(len(head))
			return r, err
		}
	}
	return nil, errNotCapture
}

// Next reads the next packet. The error is io.EOF after the last.
func (r *Reader) Next() (err error) {
	if _, err := r.input.Peek(1); errors.Is(err, io.EOF) {
		return err
	}
	if r.ng {
		err = r.nextPacketBlock()
	} else {
		err = r.nextRecord()
	}
	if err == nil {
		r.Number++
		r.Link = r.links[r.Interface].Link
	}
	return err
}

func (r *Reader) read(size uint32) ([]byte, error) {
	if size > maxBlock {
		return nil, fmt.Errorf("is damaged: a packet claims %d octets, and the limit is %d", size, maxBlock)
	}
	r.buffer = slices.Grow(r.buffer[:0], int(size))[:size]
	switch _, err := io.ReadFull(r.input, r.buffer); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errCutShort
	case err != nil:
		return nil, fmt.Errorf("cannot be read further: %w", err)
	}
	return r.buffer, nil
}

func (r *Reader) nextRecord() error {
	head, err := r.read(16)
	if err != nil {
		return err
	}
	l, size := r.links[0], r.order.Uint32(head[8:])
	r.Time = time.Unix(int64(r.order.Uint32(head)), int64(r.order.Uint32(head[4:]))*int64(1e9/l.perSecond))
	r.Length = int(r.order.Uint32(head[12:]))
	r.Data, err = r.read(size)
	return err
}

var errBadBlock = errors.New("is damaged: a block's lengths do not agree")

func (r *Reader) nextPacketBlock() error {
	for {
		head, err := r.input.Peek(12)
		if len(head) == 0 && errors.Is(err, io.EOF) {
			return err
		} else if err != nil {
			return errCutShort
		}
		kind := r.order.Uint32(head)
		if kind == blockSection {
			r.order, r.links = binary.LittleEndian, nil
			if head[8] == 0x1a {
				r.order = binary.BigEndian
			}
		}
		size := r.order.Uint32(head[4:])
		if size < 12 {
			return errBadBlock
		}
		block, err := r.read(size)
		if err != nil {
			return err
		}
		switch body := block[8 : size-4]; kind {
		case blockInterface:
			if err := r.addLink(body); err != nil {
				return err
			}
		case blockEnhanced, blockObsolete, blockSimple:
			return r.takePacket(kind, body)
		}
	}
}

func (r *Reader) addLink(body []byte) error {
	const name, resolution, offset = 2, 9, 14
	if len(body) < 8 || len(r.links) == maxInterfaces {
		return errBadBlock
	}
	l := link{Link: Link{Type: layers.LinkType(r.order.Uint16(body))}, perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, size := r.order.Uint16(options), int(r.order.Uint16(options[2:]))
		if options = options[4:]; size > len(options) {
			break
		}
		switch {
		case code == name:
			l.Name = string(options[:size])
		case code == resolution && size == 1 && options[0] < 0x80:
			l.perSecond = uint64(math.Pow10(int(min(options[0], 18))))
		case code == resolution && size == 1:
			l.perSecond = 1 << min(options[0]&0x7f, 63)
		case code == offset && size == 8:
			l.offset = int64(r.order.Uint64(options))
		}
		options = options[min((size+3)&^3, len(options)):]
	}
	r.links = append(r.links, l)
	return nil
}

func (r *Reader) takePacket(kind uint32, body []byte) error {
	if kind == blockSimple { // it has no time, and keeps that of the packet before
		if len(body) < 4 || len(r.links) == 0 {
			return errBadBlock
		}
		size := uint64(r.order.Uint32(body))
		r.Interface, r.Data, r.Length = 0, body[4:min(4+size, uint64(len(body)))], int(size)
		return nil
	}
	if len(body) < 20 {
		return errBadBlock
	}
	id, size := r.order.Uint32(body), r.order.Uint32(body[12:])
	if kind == blockObsolete {
		id = uint32(r.order.Uint16(body))
	}
	if id >= uint32(len(r.links)) || size > uint32(len(body)-20) {
		return errBadBlock
	}
	r.Interface, r.Data, r.Length = int(id), body[20:20+size], int(r.order.Uint32(body[16:]))
	r.Time = r.links[id].time(uint64(r.order.Uint32(body[4:]))<<32 | uint64(r.order.Uint32(body[8:])))
	return nil
}
