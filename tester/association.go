package tester

import (
	"io"
	"net/netip"

	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
)

// Extensions is a set of Keyhop's extensions, as a peer announces them.
type Extensions = extension.Set

// The extensions.
const (
	CellBound  = extension.CellBound
	DetachAuth = extension.DetachAuth
	InterRAT   = extension.InterRAT
)

// Association is a peer's end of an SCTP association that carries messages of type M.
type Association[M any] struct {
	Inbox[M]
	// Address is the peer's own, which it also gives for its tunnels.
	Address netip.Addr
	// Received holds every PDU that has come, and Streams the stream of each.
	Received [][]byte
	Streams  []uint16
	// Down says that the association has ended. A peer does not dial again.
	Down bool
	// Ignore, if set, keeps messages from the inbox.
	Ignore func(M) bool

	encode  func([]byte, M) ([]byte, error)
	decode  func([]byte) (M, error)
	current node.Association
	dialler io.Closer
}

// dial waits until the association is up.
func (a *Association[M]) dial(env *node.Env, local netip.Addr, remote netip.AddrPort, ppid node.PPID) {
	a.Helper()
	var err error
	a.dialler, err = env.Net.DialSCTP(local, remote, ppid, associationEvents[M]{a})
	a.keep(a.dialler, err)
	a.Until("an SCTP association with "+remote.String(), func() bool { return a.current != nil })
}

type associationEvents[M any] struct{ a *Association[M] }

func (e associationEvents[M]) Up(up node.Association) {
	if e.a.current != nil && !e.a.Down {
		e.a.faultf("%s serves one association at a time, and got another from %v", e.a.owner, up.Remote())
	}
	e.a.current, e.a.Address, e.a.Down = up, up.Local().Addr(), false
}

func (e associationEvents[M]) Down(node.Association, error) {
	e.a.Down = true
	if e.a.dialler != nil {
		e.a.dialler.Close()
	}
}

func (e associationEvents[M]) Receive(_ node.Association, stream uint16, pdu []byte) {
	e.a.Received, e.a.Streams = append(e.a.Received, pdu), append(e.a.Streams, stream)
	msg, err := e.a.decode(pdu)
	if err == nil && e.a.Ignore != nil && e.a.Ignore(msg) {
		e.a.noteIgnored()
		return
	}
	e.a.put(pdu, msg, err)
}

// Encode returns a message's PDU.
func (a *Association[M]) Encode(msg M) []byte {
	a.Helper()
	pdu, err := a.encode(nil, msg)
	a.Must(err)
	return pdu
}

// Send sends a message on stream 0.
func (a *Association[M]) Send(msg M) {
	a.Helper()
	a.SendBytes(0, a.Encode(msg))
}

// sendFor sends a message on the stream of a UE (TS 36.412 clause 7).
func (a *Association[M]) sendFor(ue uint32, msg M) {
	a.Helper()
	a.SendBytes(node.UEStream(a.current, ue), a.Encode(msg))
}

// SendBytes sends any octets on any stream that the association has.
func (a *Association[M]) SendBytes(stream uint16, pdu []byte) {
	a.Helper()
	if a.current == nil || stream >= a.current.Streams() {
		a.Fatalf("%s has no association with a stream %d", a.owner, stream)
	}
	a.sent++
	if a.MaxSent > 0 && a.sent > a.MaxSent {
		a.Fatalf("the script has sent the %d messages that it may", a.MaxSent)
	}
	a.current.Send(stream, pdu)
}

// ShutDown ends an association that the peer has dialled, once all that it has sent has arrived.
func (a *Association[M]) ShutDown() {
	if a.dialler != nil {
		a.Down = true
		a.dialler.Close()
	}
}

// Abort ends the association at once.
func (a *Association[M]) Abort() {
	if a.current != nil {
		a.current.Abort()
	}
}
