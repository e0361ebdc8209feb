package iucore

import (
	"bytes"
	"errors"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Request describes a procedure that a UE starts.
type Request struct {
	// Name labels the metric, and the events NAME-rejected and NAME-failed.
	Name string
	// Identity must leave out a TMSI that another node gave.
	Identity nas.MobileIdentity
	CKSN     umts.CKSN
	// Reject returns the message for a Refusal. It may be nil.
	Reject func(cause uint8) umts.Message

	Steps []procedure.Step
}

// NewRequest returns a procedure for the message that has just been received. Serve starts it.
func (c *Conn) NewRequest() *Procedure { return &Procedure{Conn: c, core: c.core, request: c.lastNAS} }

// Serve runs a UE's request in place of the procedure that was running.
func (p *Procedure) Serve(r Request) {
	c := p.Conn
	if !c.isOpen() {
		return
	}
	// A repeated request gets the same accept again (TS 24.008 4.7.3.1.6 d and e, 4.7.5.1.6 d and e).
	if running := c.running(); running != nil && bytes.Equal(running.request, p.request) {
		if running.accept != nil {
			c.Send(running.accept)
		}
		return
	}
	if c.Subscriber == nil && !c.admitUnsecured(r) {
		return
	}
	p.name = r.Name
	p.define(func(err error) { c.served(r, err) }, r.Steps)
	c.requests.EndWaiting(ErrSuperseded, nil)
	c.requests.AddFirst(p)
	if running := c.running(); running != nil {
		if running.exclusive {
			return
		}
		running.End(ErrSuperseded)
	}
	c.requests.RunNext()
}

// admitUnsecured gives the connection the identity in an unprotected request, unless that must be ignored.
func (c *Conn) admitUnsecured(r Request) bool {
	// The RNC's answer to a security mode command must not prove an identity that was given after it.
	if c.awaitsSecurityMode() {
		c.core.Env.Discard("nas", "unexpected", "imsi", string(c.IMSI()), "message", r.Name)
		return false
	}
	c.unsecuredRequests++
	if c.unsecuredRequests > maxUnsecuredRequests {
		c.Release(errors.New("too many requests came before security"))
		return false
	}
	c.requests.EndCurrent(ErrSuperseded)
	c.identify(r.Identity, r.CKSN)
	return true
}

func (c *Conn) served(r Request, err error) {
	refusal, refused := errors.AsType[*Refusal](err)
	switch {
	case err == nil, errors.Is(err, errAuthentication): // A failed authentication has its own event.
	case !refused:
		c.Warn(r.Name+"-failed", err)
	case r.Reject == nil:
		c.Warn(r.Name+"-rejected", err)
	default:
		c.Reject(r.Name, err, r.Reject(refusal.Cause))
	}
}

// Reject answers a request with a reject message, and logs the event NAME-rejected.
func (c *Conn) Reject(name string, why error, reject umts.Message) {
	c.Warn(name+"-rejected", why)
	c.Send(reject)
}

// Complete returns the last step of a registration. It logs the event, and keeps the connection for a follow-on request.
func (p *Procedure) Complete(event string, followOn bool, attrs ...any) procedure.Step {
	c := p.Conn
	return procedure.Do(func() {
		c.Info(event, append(p.core.dialect.eventFields(c.Subscriber.TMSI(), c.Area), attrs...)...)
		if followOn {
			c.Hold()
		}
	})
}
