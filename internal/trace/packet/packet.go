// Package packet reads captures, merged by time, and gives what their transports
// carried: whole UDP datagrams, SCTP messages and Diameter messages in TCP, each once.
package packet

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/trace/clock"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/transport/capture"
)

// Input is one capture.
type Input struct {
	Name string
	io.Reader
	// Whole, unless nil, reads the capture again. A pipe has none.
	Whole *io.SectionReader
	// Clock, unless nil, corrects its times.
	Clock *clock.Correction
	// Skip, unless nil, is told of each frame whose protocol is not opened.
	Skip func(frame Frame, name string)
}

// Frame places a packet. Number counts from 1 in its file, as Wireshark's does.
type Frame struct {
	File, Number int
	Time         time.Time
}

// Transport is how a payload travelled.
type Transport uint8

// The transports.
const (
	UDP Transport = iota
	SCTP
	// BareMAC is the link type of early srsLTE: a MAC-LTE header with no magic word.
	BareMAC
	// TCP has only Diameter, a message at a time.
	TCP
	// BareNAS is the link type of srsUE's NAS log.
	BareNAS
)

// PPIDS1AP is also given to the messages of srsRAN's link type 150.
const PPIDS1AP = 18

// Tap is the file and interface on which something was captured.
type Tap struct{ File, Interface int }

// Payload is a datagram or message. Its Frame is the one that completed it.
type Payload struct {
	Frame
	Tap       Tap
	Transport Transport
	// From and To are zero on a link type that has no addresses.
	From, To netip.AddrPort
	PPID     uint32
	// Data lasts until the handler returns.
	Data []byte
	// Cut says that Data is only the start, as the capture's snapshot length left it.
	Cut bool
}

// File says how the reading of one input went.
type File struct {
	Name   string `json:"name"`
	Frames int    `json:"frames"`
	// Faults says, in sentences, what could not be read.
	Faults []string `json:"faults,omitempty"`

	// ClockAhead is the seconds that were taken off its times to match another capture's, and Aligned says so in a sentence.
	ClockAhead float64 `json:"clock_ahead,omitempty"`
	Aligned    string  `json:"aligned,omitempty"`

	// End is the time of its latest frame.
	End time.Time `json:"-"`

	snapped int
	foreign []uint16 // link types that are not supported
	skipped int      // frames of those
}

type reader struct {
	inputs    []Input
	handle    func(*Payload)
	payload   Payload
	tunnels   int  // IP headers so far in this frame
	snapped   bool // this frame
	streams   *lru.Map[streamID, *stream]
	openings  *lru.Map[streamID, uint32] // the first sequence number
	datagrams *lru.Map[datagramID, *datagram]
	flows     *lru.Map[flowID, *flow]
	chunks    *lru.Map[uint64, struct{}]
	partials  *lru.Map[partialID, *partial]
}

var seed = maphash.MakeSeed()

// Hash identifies octets within this process.
func Hash(b []byte) uint64 { return maphash.Bytes(seed, b) }

// Mix identifies a combination of values within this process.
func Mix[T comparable](v T) uint64 { return maphash.Comparable(seed, v) }

// file is an input and its next packet.
type file struct {
	*capture.Reader
	index int
}

// Read gives each payload to handle. An input that is no capture is an error; one
// that is damaged is read up to the damage. maxFrames, unless zero, bounds each input.
func Read(ctx context.Context, inputs []Input, maxFrames int, handle func(*Payload)) ([]File, error) {
	if len(inputs) > MaxFiles {
		return nil, fmt.Errorf("%d captures were given, and the limit is %d", len(inputs), MaxFiles)
	}
	files := make([]File, len(inputs))
	more := func(f *file) bool {
		err, about := f.Next(), &files[f.index]
		if err == nil && maxFrames > 0 && f.Number > maxFrames {
			about.Faults = append(about.Faults, fmt.Sprintf("Only the first %d frames of %s were read. keyhop trace reads them all.", maxFrames, about.Name))
			return false
		}
		if err != nil && !errors.Is(err, io.EOF) {
			about.Faults = append(about.Faults, fmt.Sprintf("%s %v after frame %d; what follows is unknown.", about.Name, err, f.Number))
		}
		if err == nil {
			f.Time = inputs[f.index].Clock.At(f.Number, f.Time)
		}
		return err == nil
	}
	var heads []*file
	for i, input := range inputs {
		files[i].Name = input.Name
		if c := input.Clock; c != nil && c.Ahead.Abs() > clock.Tolerance {
			files[i].ClockAhead, files[i].Aligned = c.Ahead.Seconds(), c.Describe(input.Name, inputs[c.Reference].Name)
		}
		opened, err := capture.NewReader(input)
		if err != nil {
			return nil, fmt.Errorf("%s %w", input.Name, err)
		}
		if f := (&file{opened, i}); more(f) {
			heads = append(heads, f)
		}
	}
	r := reader{
		inputs: inputs,
		handle: handle, datagrams: lru.New[datagramID, *datagram](maxDatagrams), flows: lru.New[flowID, *flow](maxFlows),
		streams: lru.New[streamID, *stream](maxStreams), openings: lru.New[streamID, uint32](maxOpenings),
		chunks: lru.New[uint64, struct{}](maxChunksKnown), partials: lru.New[partialID, *partial](maxPartials),
	}
	for len(heads) > 0 && ctx.Err() == nil {
		f := slices.MinFunc(heads, func(a, b *file) int { return a.Time.Compare(b.Time) })
		r.take(f, &files[f.index])
		if !more(f) {
			r.closeStreams()
			heads = slices.DeleteFunc(heads, func(h *file) bool { return h == f })
		}
	}
	for i := range files {
		files[i].conclude()
	}
	return files, ctx.Err()
}

func (r *reader) take(f *file, about *File) {
	about.Frames++
	snapped := len(f.Data) < f.Length
	if snapped {
		about.snapped++
	}
	r.payload, r.tunnels = Payload{Frame: Frame{File: f.index, Number: f.Number, Time: f.Time}, Tap: Tap{f.index, f.Interface}}, 0
	if r.snapped = snapped; r.payload.Time.After(about.End) {
		about.End = r.payload.Time
	}
	kind := uint16(f.Link.Type)
	if r.link(kind, f.Data, snapped) {
		return
	}
	about.skipped++
	if !slices.Contains(about.foreign, kind) {
		about.foreign = append(about.foreign, kind)
	}
}

func (f *File) conclude() {
	if f.snapped > 0 {
		f.Faults = append(f.Faults, fmt.Sprintf("%s has %d frames that the snapshot length cut; what they lost is unknown.", f.Name, f.snapped))
	}
	if len(f.foreign) > 0 {
		f.Faults = append(f.Faults, fmt.Sprintf("%s has %d frames of link type %v, which is not supported.", f.Name, f.skipped, f.foreign))
	}
}

func (r *reader) deliver(transport Transport, from, to netip.AddrPort, ppid uint32, data []byte, cut bool) {
	p := &r.payload
	p.Transport, p.From, p.To, p.PPID, p.Data, p.Cut = transport, from, to, ppid, data, cut
	r.handle(p)
}

func (r *reader) skip(name string) {
	if skip := r.inputs[r.payload.File].Skip; skip != nil {
		skip(r.payload.Frame, name)
	}
}
