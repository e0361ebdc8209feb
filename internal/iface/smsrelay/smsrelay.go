// Package smsrelay carries short messages between a phone and the network. It has the
// control and relay entities of TS 24.011, which are alike at the two ends.
package smsrelay

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Link is one end of a phone's transactions. There is at most one each way (3.2).
// Its owner sets the exported fields.
type Link struct {
	Env     *node.Env
	Network bool // This is the network's end.
	// Send takes a CP message for the other end.
	Send func(message []byte)
	// Take is given an RP-DATA or an RP-SMMA. It calls answer, now or later, with nil or a Refusal.
	Take func(request sms.RP, answer func(error))
	// OnIdle, if set, is called when the last transaction has ended.
	OnIdle func()

	out, in   *transaction
	nextTI    uint8
	reference uint8
}

// Refusal is an RP-ERROR.
type Refusal struct{ Cause sms.RPCause }

func (r Refusal) Error() string { return "refused: " + r.Cause.String() }

// ErrBusy says that the transfer before has not ended.
var ErrBusy = errors.New("another short message is being sent")

var errSuperseded = errors.New("the other end has begun its next transaction")

type transaction struct {
	procedure.Procedure
	link     *Link
	ti       uint8
	incoming bool
	request  []byte // the RP message that began it
}

// Idle reports whether no transaction is open.
func (l *Link) Idle() bool { return l.out == nil && l.in == nil }

// Abort ends both transactions, as when the connection is lost.
func (l *Link) Abort(why error) {
	for _, t := range [...]*transaction{l.in, l.out} {
		if t != nil {
			t.End(why)
		}
	}
}

// Transfer sends an RP-DATA or an RP-SMMA, to which it gives a reference. done gets nil for an
// RP-ACK, a Refusal for an RP-ERROR, or what else went wrong. It may start the next transfer.
func (l *Link) Transfer(request sms.RP, done func(error)) {
	if l.out != nil {
		done(ErrBusy)
		return
	}
	l.reference++
	request.Downlink, request.Reference = l.Network, l.reference
	rpdu, err := request.AppendBinary(nil)
	if err != nil {
		done(err)
		return
	}
	t := &transaction{link: l, ti: l.nextTI, request: rpdu}
	l.out, l.nextTI = t, (l.nextTI+1)%transactionIDs
	finish := func(err error) {
		l.out = nil
		done(err)
		l.noteIdle()
	}
	t.Define(l.Env.Loop, finish, t.sendRequest, t.awaitAnswer)
	t.Run()
}

func (t *transaction) sendRequest() procedure.Outcome {
	return procedure.Exchange(tc1, func() { t.send(sms.CP{Type: sms.CPData, RPDU: t.request}) }, func(m sms.CP) procedure.Outcome {
		if m.Type == sms.CPData { // The answer stands for a CP-ACK that was lost (5.3.4).
			return t.takeAnswer(m)
		}
		return procedure.Next()
	})
}

func (t *transaction) awaitAnswer() procedure.Outcome { return procedure.Await(tr1, nil, t.takeAnswer) }

func (t *transaction) takeAnswer(m sms.CP) procedure.Outcome {
	if m.Type != sms.CPData {
		return procedure.Ignore()
	}
	t.send(sms.CP{Type: sms.CPAck})
	switch answer, err := sms.DecodeRP(m.RPDU); {
	case err != nil:
		return procedure.Fail(err)
	case answer.Reference != t.link.reference:
		return procedure.Fail(fmt.Errorf("the answer has reference %d, not %d", answer.Reference, t.link.reference))
	case answer.Type == sms.RPError:
		return procedure.Fail(Refusal{answer.Cause})
	case answer.Type != sms.RPAck:
		return procedure.Fail(fmt.Errorf("the answer is an %v", answer.Type))
	}
	return procedure.Done()
}

// Receive takes a CP message from the other end, and keeps it.
func (l *Link) Receive(message []byte) {
	m, err := sms.DecodeCP(message)
	t := l.in
	if m.ToOriginator {
		t = l.out
	}
	known := t != nil && t.ti == m.TI
	switch {
	case err != nil:
		l.Env.Discard("sms", "malformed", "cause", err.Error())
		if m.Cause != 0 {
			l.send(sms.CP{Type: sms.CPError, TI: m.TI, ToOriginator: !m.ToOriginator, Cause: m.Cause})
		}
	case m.Type == sms.CPData && !m.ToOriginator && known && bytes.Equal(m.RPDU, t.request): // Our CP-ACK was lost.
		t.send(sms.CP{Type: sms.CPAck})
	case m.Type == sms.CPData && !m.ToOriginator:
		l.serve(m)
	case !known:
		l.Env.Discard("sms", "unknown_transaction", "message", m.Type.String())
	case m.Type == sms.CPError:
		t.End(fmt.Errorf("the other end sent CP-ERROR: %v", m.Cause))
	default:
		t.Offer(m)
	}
}

// serve begins a transaction for the other end. A phone with several messages
// to send may leave out the last CP-ACK of the one before (5.4).
func (l *Link) serve(m sms.CP) {
	t, previous := &transaction{link: l, ti: m.TI, incoming: true, request: m.RPDU}, l.in
	l.in = t
	if previous != nil {
		previous.End(errSuperseded)
	}
	finish := func(error) {
		if l.in == t {
			l.in = nil
			l.noteIdle()
		}
	}
	t.Define(l.Env.Loop, finish, t.takeRequest)
	t.Run()
}

func (t *transaction) takeRequest() procedure.Outcome {
	t.send(sms.CP{Type: sms.CPAck})
	request, err := sms.DecodeRP(t.request)
	switch {
	case len(t.request) < 2, request.Type == sms.RPAck, request.Type == sms.RPError: // These get no answer (9.3).
		return procedure.Done()
	case err != nil:
		return t.answer(request, Refusal{sms.RPInvalidMandatoryInformation})
	case request.Downlink == t.link.Network, request.Downlink && request.Type == sms.RPMemoryAvailable:
		return t.answer(request, Refusal{sms.RPMessageTypeNonExistent})
	}
	return procedure.Call(func(resume func(procedure.Step)) {
		t.link.Take(request, func(err error) {
			resume(func() procedure.Outcome { return t.answer(request, err) })
		})
	}).Within(tr2.Duration, func() procedure.Outcome { return t.answer(request, Refusal{sms.RPTemporaryFailure}) })
}

func (t *transaction) answer(request sms.RP, refused error) procedure.Outcome {
	answer := sms.RP{Type: sms.RPAck, Downlink: t.link.Network, Reference: request.Reference}
	if refused != nil {
		refusal := Refusal{sms.RPTemporaryFailure}
		errors.As(refused, &refusal)
		answer.Type, answer.Cause = sms.RPError, refusal.Cause
	}
	rpdu, _ := answer.AppendBinary(nil) // It has nothing that can fail to encode.
	return procedure.Exchange(tc1, func() { t.send(sms.CP{Type: sms.CPData, RPDU: rpdu}) }, func(sms.CP) procedure.Outcome { return procedure.Next() })
}

func (t *transaction) send(m sms.CP) {
	m.TI, m.ToOriginator = t.ti, t.incoming
	t.link.send(m)
}

func (l *Link) send(m sms.CP) {
	message, err := m.AppendBinary(nil)
	if err != nil {
		l.Env.Bug(err)
		return
	}
	l.Send(message)
}

func (l *Link) noteIdle() {
	if l.Idle() && l.OnIdle != nil {
		l.OnIdle()
	}
}
