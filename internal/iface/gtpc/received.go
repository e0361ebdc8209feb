package gtpc

import (
	"errors"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
)

// Received is a message from a peer.
type Received struct {
	gtpv2.Message
	From netip.AddrPort

	endpoint *Endpoint
	id       fingerprint
	memory   *memory
}

// fingerprint finds a retransmission. It covers the whole datagram, so that a
// restarted peer's new request is not taken for an old one with its number.
type fingerprint struct {
	peer netip.Addr
	hash uint64
}

// memory is a request that has been seen, and its answer once there is one.
type memory struct {
	id     fingerprint
	answer []byte
	until  time.Time
}

// Reply answers r with the message type that follows its own, and does so again
// for each retransmission of r.
func (r *Received) Reply(teid ident.TEID, ies ...gtpv2.IE) {
	m := gtpv2.New(r.Type+1, teid, ies...)
	m.Sequence = r.Sequence
	r.send(r.endpoint.encode(m))
}

// Refuse answers r, if its type has an answer, with the cause for err: that of a
// [*gtpv2.IEError], or else the one given.
func (r *Received) Refuse(teid ident.TEID, cause gtpv2.CauseValue, err error) {
	why := gtpv2.Cause{Value: cause}
	if fault, ok := errors.AsType[*gtpv2.IEError](err); ok {
		why = fault.Cause()
		r.endpoint.env.Discard(Layer, "faulty-ie", "from", r.From, "message", r.Type.String(), "cause", err.Error())
	}
	if _, answerable := r.Type.Reply(); answerable {
		r.Reply(teid, gtpv2.IECause.New(0, why))
	}
}

// Trigger answers r with a message that itself needs an answer: the request
// that a Command asks for, or a Context Response.
func (r *Received) Trigger(m gtpv2.Message, done func(*Received, error)) {
	m.Sequence = r.Sequence
	r.endpoint.transact(r.From.Addr(), m, r, done)
}

func (r *Received) send(datagram []byte) {
	e := r.endpoint
	if e.closed {
		return
	}
	r.remember()
	if e.remembered[r.id] == r.memory {
		e.rememberedBytes += len(datagram) - len(r.memory.answer)
		r.memory.answer = datagram
	}
	e.answer(r.From, datagram)
}

// replyOnce answers without remembering the answer, so that echoes and faulty messages cannot crowd out real requests.
func (r *Received) replyOnce(m gtpv2.Message) {
	m.Sequence = r.Sequence
	r.endpoint.send(r.From, r.endpoint.encode(m))
}

// answer goes to the source port (4.2.2.2), and to 2123 too: NextEPC sends from
// ports that it never reads. Other peers drop the copy as a late answer.
func (e *Endpoint) answer(to netip.AddrPort, datagram []byte) {
	if datagram == nil {
		return
	}
	e.send(to, datagram)
	if usual := netip.AddrPortFrom(to.Addr(), gtpv2.Port); usual != to && usual != e.socket.Local() {
		e.send(usual, datagram)
	}
}

// remember keeps r for twice as long as we would go on sending a request.
func (r *Received) remember() {
	e := r.endpoint
	if r.memory != nil {
		return
	}
	r.memory = &memory{id: r.id, until: e.env.Loop.Now().Add(2 * time.Duration(e.cfg.N3+1) * e.cfg.T3)}
	e.remembered[r.id], e.oldestFirst = r.memory, append(e.oldestFirst, r.memory)
	e.forget()
}

func (e *Endpoint) forget() {
	for len(e.oldestFirst) > 0 {
		m := e.oldestFirst[0]
		if len(e.oldestFirst) <= maxRemembered && e.rememberedBytes <= maxRememberedBytes && m.until.After(e.env.Loop.Now()) {
			if !e.forgetting.Running() {
				e.forgetting = e.env.Loop.After(e.cfg.T3, e.forget)
			}
			return
		}
		e.rememberedBytes -= len(m.answer)
		delete(e.remembered, m.id)
		e.oldestFirst[0], e.oldestFirst = nil, e.oldestFirst[1:]
	}
}
