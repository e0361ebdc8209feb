package iucore

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Procedure is a UE's request (Serve) or a job of the network's (Enqueue). Its
// methods are the steps that MM and GMM have in common.
type Procedure struct {
	procedure.Procedure
	// Conn is nil for a job that has not started.
	Conn *Conn
	// PagingCause is told to a UE that is paged for a job.
	PagingCause ranap.PagingCause

	core       *Core
	subscriber *Subscriber // of a job
	name       string
	// exclusive makes a secured UE's new request wait for the procedure, which it
	// would otherwise end. A change of keys must not be left half made.
	exclusive bool

	request []byte       // the UE's message, to recognise a repeat
	accept  umts.Message // the answer, to send again for a repeat
}

// define adds the gauge, the metric and the connection's wake-up to the end of a procedure.
func (p *Procedure) define(finish func(error), steps []procedure.Step) {
	n := p.core
	n.procedures++
	p.Define(n.Env.Loop, func(err error) {
		n.procedures--
		n.Env.Count(p.name, outcome(err))
		finish(err)
		p.Conn.Wake()
	}, steps...)
}

// running returns the request or the job that has the connection, or nil.
func (c *Conn) running() *Procedure {
	if s := c.Subscriber; s != nil && s.Conn == c && s.jobs.Current() != nil {
		return s.jobs.Current()
	}
	return c.requests.Current()
}

// Idle reports whether no procedure is running.
func (c *Conn) Idle() bool { return c.running() == nil }

// offer gives a message to the running procedure, and reports whether it was awaited.
func (c *Conn) offer(msg any) bool { return !c.Idle() && c.running().Offer(msg) }
