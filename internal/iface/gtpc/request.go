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

// transaction is a message that waits for its answer.
type transaction struct {
	endpoint *Endpoint
	reply    expectation
	request  *Received // if the message is the answer to one
	datagram []byte
	sent     int
	timer    loop.Timer
	done     func(*Received, error)
}

// expects yields each answer that would end t.
func (t *transaction) expects(yield func(expectation) bool) {
	more := yield(t.reply)
	for _, request := range triggered[t.reply.answer-1] {
		more = more && yield(expectation{t.reply.peer, t.reply.sequence, request})
	}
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
	e.transact(to, m, nil, done)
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

func (e *Endpoint) transact(to netip.Addr, m gtpv2.Message, request *Received, done func(*Received, error)) {
	datagram, err := m.Append(nil)
	t := &transaction{endpoint: e, reply: expectation{to, m.Sequence, m.Type + 1}, request: request, datagram: datagram, done: done}
	switch {
	case e.closed:
		err = fmt.Errorf("%w: the endpoint is closed", ErrNoAnswer)
	case len(e.pending) >= maxPending || e.pending[t.reply] != nil:
		err = ErrBusy
	}
	if err != nil {
		e.env.Loop.Post(func() { done(nil, err) })
		return
	}
	for x := range t.expects {
		e.pending[x] = t
	}
	t.try()
}

func (t *transaction) try() {
	e := t.endpoint
	switch {
	case t.sent > e.cfg.N3:
		e.finish(t, nil, fmt.Errorf("%w from %v to %v", ErrNoAnswer, t.reply.peer, t.reply.answer-1))
		return
	case t.request != nil:
		t.request.send(t.datagram)
	default:
		e.send(netip.AddrPortFrom(t.reply.peer, gtpv2.Port), t.datagram)
	}
	t.sent++
	e.env.Loop.Reset(&t.timer, e.cfg.T3, t.try)
}

func (e *Endpoint) finish(t *transaction, answer *Received, err error) {
	t.timer.Stop()
	for x := range t.expects {
		delete(e.pending, x)
	}
	t.done(answer, err)
}
