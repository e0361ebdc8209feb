package gtpc

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Why a request has no answer.
var (
	ErrNoAnswer = errors.New("no answer")
	ErrBusy     = errors.New("too many requests wait for answers")
)

// expectation is what identifies an answer. The type keeps our sequence numbers
// apart from the peer's, which triggered messages use.
type expectation struct {
	peer     netip.Addr
	sequence uint32
	answer   gtpv2.MessageType
}

type transaction struct {
	expects []expectation
	timer   *loop.Timer
	done    func(*Received, error)
}

// triggered is the requests that may answer each Command (4.2.5).
var triggered = map[gtpv2.MessageType][]gtpv2.MessageType{
	gtpv2.BearerResourceCommand: {gtpv2.CreateBearerRequest, gtpv2.UpdateBearerRequest, gtpv2.DeleteBearerRequest},
	gtpv2.ModifyBearerCommand:   {gtpv2.UpdateBearerRequest, gtpv2.DeleteBearerRequest},
	gtpv2.DeleteBearerCommand:   {gtpv2.DeleteBearerRequest},
}

// Request sends m until it is answered, and calls done in a later event. The
// answer to a Command may be a request, which done must then reply to; so may
// it to a Context Response.
func (e *Endpoint) Request(to netip.Addr, m gtpv2.Message, done func(*Received, error)) {
	m.Sequence = e.nextSequence(m.Type)
	e.transact(to, m, done, func(datagram []byte) { e.send(netip.AddrPortFrom(to, gtpv2.Port), datagram) })
}

// Send sends a message that has no answer, once.
func (e *Endpoint) Send(to netip.Addr, m gtpv2.Message) {
	m.Sequence = e.nextSequence(m.Type)
	if datagram := e.encode(m); datagram != nil {
		e.send(netip.AddrPortFrom(to, gtpv2.Port), datagram)
	}
}

// nextSequence wraps below the top bit, which marks Commands (7.6).
func (e *Endpoint) nextSequence(t gtpv2.MessageType) uint32 {
	e.sequence = (e.sequence + 1) % gtpv2.CommandSequence
	if t.IsCommand() {
		return e.sequence | gtpv2.CommandSequence
	}
	return e.sequence
}

func (e *Endpoint) encode(m gtpv2.Message) []byte {
	datagram, err := m.Append(nil)
	if err != nil {
		e.env.Discard(Layer, "unencodable", "message", m.Type.String(), "cause", err.Error())
	}
	return datagram
}

func (e *Endpoint) transact(to netip.Addr, m gtpv2.Message, done func(*Received, error), send func([]byte)) {
	t := &transaction{done: done, expects: []expectation{{to, m.Sequence, m.Type + 1}}}
	for _, request := range triggered[m.Type] {
		t.expects = append(t.expects, expectation{to, m.Sequence, request})
	}
	datagram, err := m.Append(nil)
	switch {
	case e.closed:
		err = fmt.Errorf("%w: the endpoint is closed", ErrNoAnswer)
	case len(e.pending) >= maxPending || e.pending[t.expects[0]] != nil:
		err = ErrBusy
	}
	if err != nil {
		e.env.Loop.Post(func() { done(nil, err) })
		return
	}
	for _, x := range t.expects {
		e.pending[x] = t
	}
	var try func(retries int)
	try = func(retries int) {
		if retries > e.cfg.N3 {
			e.finish(t, nil, fmt.Errorf("%w from %v to %v", ErrNoAnswer, to, m.Type))
			return
		}
		send(datagram)
		t.timer = e.env.Loop.After(e.cfg.T3, func() { try(retries + 1) })
	}
	try(0)
}

func (e *Endpoint) finish(t *transaction, answer *Received, err error) {
	t.timer.Stop()
	for _, x := range t.expects {
		delete(e.pending, x)
	}
	t.done(answer, err)
}
