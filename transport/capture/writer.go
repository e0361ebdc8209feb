// Package capture writes pcapng files: of frames taken from Linux interfaces
// ([Live]), of messages whose headers it makes up ([Recorder]), or of other
// captures put together in time order ([Merge]). [Reader] reads pcap and pcapng.
package capture

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Link is what Wireshark shows as a packet's interface.
type Link struct {
	Name string
	Type layers.LinkType
}

// Writer writes a pcapng file with nanosecond timestamps. It is safe for
// concurrent use. After a failure it writes no more, and every call reports it.
type Writer struct {
	mu    sync.Mutex
	file  *pcapgo.NgWriter
	links map[Link]int
	err   error

	packets int
}

// NewWriter starts a file whose first interface is first. Other links are
// added as their packets arrive.
func NewWriter(w io.Writer, first Link) (*Writer, error) {
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "Keyhop"}}
	file, err := pcapgo.NewNgWriterInterface(w, first.describe(), options)
	if err == nil {
		err = file.Flush()
	}
	if err != nil {
		return nil, fmt.Errorf("start a capture: %w", err)
	}
	return &Writer{file: file, links: map[Link]int{first: 0}}, nil
}

func (l Link) describe() pcapgo.NgInterface {
	return pcapgo.NgInterface{Name: l.Name, LinkType: l.Type, TimestampResolution: 9}
}

// Write adds a packet. It may stay in a buffer until Flush.
func (w *Writer) Write(link Link, at time.Time, packet []byte) error {
	return w.write(link, gopacket.CaptureInfo{Timestamp: at, Length: len(packet)}, packet)
}

func (w *Writer) write(link Link, info gopacket.CaptureInfo, packet []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	id, known := w.links[link]
	if !known && w.err == nil {
		id, w.err = w.file.AddInterface(link.describe())
		w.links[link] = id
	}
	if w.err == nil {
		info.InterfaceIndex, info.CaptureLength, info.Length = id, len(packet), max(info.Length, len(packet))
		w.err = w.file.WritePacket(info, packet)
		w.packets++
	}
	return w.err
}

// Packets returns how many packets have been added, which is the last one's frame number.
func (w *Writer) Packets() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.packets
}

// Flush writes out the buffer, which leaves a complete file.
func (w *Writer) Flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = w.file.Flush()
	}
	return w.err
}
