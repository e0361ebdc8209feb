package packet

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
)

// This file reads pcap and pcapng itself because pcapgo allocates whatever a
// length field asks for, and takes a truncated file for a whole one.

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

// link is an interface of a capture.
type link struct {
	kind      uint16
	perSecond uint64
	offset    int64
}

func (l link) time(ticks uint64) time.Time {
	fraction := float64(ticks%l.perSecond) / float64(l.perSecond)
	return time.Unix(int64(ticks/l.perSecond)+l.offset, int64(math.Round(fraction*1e9)))
}

// file is a capture and its next record, whose data lasts until advance.
type file struct {
	input  *bufio.Reader
	order  binary.ByteOrder
	links  []link
	ng     bool
	buffer []byte

	frame   Frame
	link    int
	data    []byte
	snapped bool
}

func openFile(index int, r io.Reader) (*file, error) {
	f := &file{input: bufio.NewReaderSize(r, 64<<10), frame: Frame{File: index}}
	if magic, _ := f.input.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(f.input)
		if err != nil {
			return nil, fmt.Errorf("is damaged: %w", err)
		}
		f.input = bufio.NewReaderSize(unzipped, 64<<10)
	}
	head, err := f.input.Peek(24)
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("cannot be read: %w", err)
	case len(head) == 0:
		return nil, errors.New("is empty")
	case err != nil:
		return nil, errNotCapture
	}
	for _, f.order = range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		magic := f.order.Uint32(head)
		if f.ng = magic == blockSection; f.ng {
			return f, nil
		}
		if perSecond := map[uint32]uint64{0xa1b2c3d4: 1e6, 0xa1b23c4d: 1e9}[magic]; perSecond != 0 {
			f.links = []link{{kind: uint16(f.order.Uint32(head[20:])), perSecond: perSecond}}
			_, err = f.input.Discard(len(head))
			return f, err
		}
	}
	return nil, errNotCapture
}

// advance reads the next record. The error is io.EOF after the last.
func (f *file) advance() (err error) {
	if _, err := f.input.Peek(1); errors.Is(err, io.EOF) {
		return err
	}
	if f.ng {
		err = f.nextPacketBlock()
	} else {
		err = f.nextRecord()
	}
	if err == nil {
		f.frame.Number++
	}
	return err
}

func (f *file) read(size uint32) ([]byte, error) {
	if size > maxBlock {
		return nil, fmt.Errorf("is damaged: a packet claims %d octets, and the limit is %d", size, maxBlock)
	}
	f.buffer = slices.Grow(f.buffer[:0], int(size))[:size]
	switch _, err := io.ReadFull(f.input, f.buffer); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errCutShort
	case err != nil:
		return nil, fmt.Errorf("cannot be read further: %w", err)
	}
	return f.buffer, nil
}

func (f *file) nextRecord() error {
	head, err := f.read(16)
	if err != nil {
		return err
	}
	l, size := f.links[0], f.order.Uint32(head[8:])
	f.frame.Time = time.Unix(int64(f.order.Uint32(head)), int64(f.order.Uint32(head[4:]))*int64(1e9/l.perSecond))
	f.snapped = size < f.order.Uint32(head[12:])
	f.data, err = f.read(size)
	return err
}

var errBadBlock = errors.New("is damaged: a block's lengths do not agree")

func (f *file) nextPacketBlock() error {
	for {
		head, err := f.input.Peek(12)
		if len(head) == 0 && errors.Is(err, io.EOF) {
			return err
		} else if err != nil {
			return errCutShort
		}
		kind := f.order.Uint32(head)
		if kind == blockSection {
			f.order, f.links = binary.LittleEndian, nil
			if head[8] == 0x1a {
				f.order = binary.BigEndian
			}
		}
		size := f.order.Uint32(head[4:])
		if size < 12 {
			return errBadBlock
		}
		block, err := f.read(size)
		if err != nil {
			return err
		}
		switch body := block[8 : size-4]; kind {
		case blockInterface:
			if err := f.addLink(body); err != nil {
				return err
			}
		case blockEnhanced, blockObsolete, blockSimple:
			return f.takePacket(kind, body)
		}
	}
}

func (f *file) addLink(body []byte) error {
	const resolution, offset = 9, 14
	if len(body) < 8 || len(f.links) == maxInterfaces {
		return errBadBlock
	}
	l := link{kind: f.order.Uint16(body), perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, size := f.order.Uint16(options), int(f.order.Uint16(options[2:]))
		if options = options[4:]; size > len(options) {
			break
		}
		switch {
		case code == resolution && size == 1 && options[0] < 0x80:
			l.perSecond = uint64(math.Pow10(int(min(options[0], 18))))
		case code == resolution && size == 1:
			l.perSecond = 1 << min(options[0]&0x7f, 63)
		case code == offset && size == 8:
			l.offset = int64(f.order.Uint64(options))
		}
		options = options[min((size+3)&^3, len(options)):]
	}
	f.links = append(f.links, l)
	return nil
}

func (f *file) takePacket(kind uint32, body []byte) error {
	if kind == blockSimple { // it has no time, and keeps that of the packet before
		if len(body) < 4 || len(f.links) == 0 {
			return errBadBlock
		}
		size := uint64(f.order.Uint32(body))
		f.link, f.data = 0, body[4:min(4+size, uint64(len(body)))]
		f.snapped = size > uint64(len(f.data))
		return nil
	}
	if len(body) < 20 {
		return errBadBlock
	}
	id, size := f.order.Uint32(body), f.order.Uint32(body[12:])
	if kind == blockObsolete {
		id = uint32(f.order.Uint16(body))
	}
	if id >= uint32(len(f.links)) || size > uint32(len(body)-20) {
		return errBadBlock
	}
	f.link, f.data, f.snapped = int(id), body[20:20+size], size < f.order.Uint32(body[16:])
	f.frame.Time = f.links[id].time(uint64(f.order.Uint32(body[4:]))<<32 | uint64(f.order.Uint32(body[8:])))
	return nil
}
