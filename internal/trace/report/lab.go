package report

import (
	"bytes"
	"io"
	"net"
	"net/netip"

	"github.com/gopacket/gopacket/layers"

	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/capture"
)

// Lab is what a lab knows that its capture does not show: who really sent a frame,
// and what its receiver made of it.
type Lab struct {
	// Events are those of all nodes, on the capture's clock. A node has the name of its lane.
	Events []event.Event
	// UEs names the nodes that share the UE's lane.
	UEs []string

	sent, received map[int]*verdict.Node // the intruders, by frame of the first capture
}

// Intruder is a node that gets a lane of its own.
type Intruder struct {
	Name    string
	Address netip.Addr
	// Hardware tells the frames that it sends from another node's address.
	Hardware net.HardwareAddr
}

const intruderRole verdict.Role = "intruder"

// FindIntruders notes which frames the intruders sent and were sent, in the first of the trace's captures.
// maxFrames is the trace's. A damaged capture is left for the trace to report.
func (l *Lab) FindIntruders(file io.Reader, maxFrames int, intruders ...Intruder) {
	l.sent, l.received = map[int]*verdict.Node{}, map[int]*verdict.Node{}
	lanes := make([]verdict.Node, len(intruders))
	for i, n := range intruders {
		lanes[i] = verdict.Node{Name: n.Name, Role: intruderRole}
	}
	for p, err := range capture.Packets(file) {
		if err != nil || len(intruders) == 0 || maxFrames > 0 && p.Number > maxFrames {
			return
		}
		from, to, _, ok := p.UDP()
		for i, n := range intruders {
			if ok && (from.Addr() == n.Address || p.Link.Type == layers.LinkTypeEthernet && bytes.Equal(p.Data[6:12], n.Hardware)) {
				l.sent[p.Number] = &lanes[i]
			}
			if ok && to.Addr() == n.Address {
				l.received[p.Number] = &lanes[i]
			}
		}
	}
}

// ends returns who really sent a message, and who was sent it. It takes a nil lab.
func (l *Lab) ends(m *verdict.Message) (from, to *verdict.Node) {
	from, to = m.From, m.To
	if l == nil || m.File != 0 {
		return from, to
	}
	if n := l.sent[m.Number]; n != nil {
		from = n
	}
	if n := l.received[m.Number]; n != nil {
		to = n
	}
	return from, to
}
