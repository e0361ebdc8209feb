package hss

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// This file is Cancel Location towards nodes in other processes (TS 29.272 5.2.1.2). The store
// keeps an ended registration until its node has answered, so the cancellation outlasts the
// node's absence and the HSS's own restart, and whichever process can reach the node delivers it.

// remoteNodes is the cancellations that are on their way.
type remoteNodes struct {
	remote   s6a.Remote // nil if no other process is served
	owed     map[registrationID]*subscriber.Registration
	outboxes map[s6a.MMEName]*outbox
	// repeatDue has the next batch read all ended registrations again.
	repeatDue bool
	repeat    *loop.Timer
	failures  int // of repetitions, since a node came within reach
}

type registrationID struct {
	imsi ident.IMSI
	kind s6a.NodeKind
	node s6a.MMEName
}

func idOf(r *subscriber.Registration) registrationID { return registrationID{r.IMSI, r.Kind, r.Node} }

// outbox is the cancellations for one node.
type outbox struct {
	queue      []*subscriber.Registration
	unanswered int
}

// SetRemote implements s6a.Home.
func (h *HSS) SetRemote(remote s6a.Remote) { h.remote = remote }

// RepeatCancellations implements s6a.Home.
func (h *HSS) RepeatCancellations() {
	h.repeat.Stop()
	h.failures = 0
	h.repeatNow()
}

func (h *HSS) repeatNow() {
	h.repeatDue, h.watchDue = true, true
	h.next()
}

// repeatLater waits twice as long each time, as a node may be gone for good.
func (h *HSS) repeatLater() {
	if !h.repeat.Running() && !h.stopping {
		h.repeat = h.env.Loop.After(firstRepetition<<min(h.failures, maxDoublings), h.repeatNow)
		h.failures++
	}
}

func (h *HSS) cancelRemote(r subscriber.Registration) {
	if h.remote == nil || h.owed[idOf(&r)] != nil {
		return
	}
	box := h.outboxes[r.Node]
	if box == nil {
		box = new(outbox)
		h.outboxes[r.Node] = box
	}
	h.owed[idOf(&r)], box.queue = &r, append(box.queue, &r)
	h.flush(r.Node, box)
}

// flush sends what the node has room for.
func (h *HSS) flush(name s6a.MMEName, box *outbox) {
	for len(box.queue) > 0 && box.unanswered < maxUnanswered {
		r := box.queue[0]
		box.queue = box.queue[1:]
		if h.owed[idOf(r)] == r { // otherwise the node has registered the subscriber again
			h.send(r, box)
		}
	}
	if box.unanswered == 0 {
		delete(h.outboxes, name)
	}
}

func (h *HSS) send(r *subscriber.Registration, box *outbox) {
	h.env.Log.Debug("cancelling-location", "imsi", r.IMSI, "node", r.Node, "cause", r.Reason.String())
	box.unanswered++
	h.remote.CancelLocation(s6a.Node{Kind: r.Kind, Name: r.Node, Realm: r.Realm}, r.Cancellation(), func(err error) {
		box.unanswered--
		if err == nil {
			h.delivered(r)
		} else {
			h.undelivered(r, box, err)
		}
		h.flush(r.Node, box)
	})
}

func (h *HSS) delivered(r *subscriber.Registration) {
	if h.owed[idOf(r)] != r {
		return
	}
	move := &subscriber.Move{UpdateLocationRequest: s6a.UpdateLocationRequest{IMSI: r.IMSI, MME: r.Node, Kind: r.Kind}, Action: subscriber.Cancelled}
	h.submit(&request{imsi: r.IMSI, move: move, finish: func(*request) { h.settle(r) }})
}

// undelivered gives up a cancellation and the rest of the node's queue for now. The store
// still has them, so they are sent again later.
func (h *HSS) undelivered(r *subscriber.Registration, box *outbox, err error) {
	for _, dropped := range append(box.queue, r) {
		h.settle(dropped)
	}
	box.queue = nil
	if !errors.Is(err, s6a.ErrNoRoute) { // for that, RepeatCancellations will be called
		h.env.Log.Warn("cancel-location-failed", "imsi", r.IMSI, "node", r.Node, "cause", err.Error())
		h.repeatLater()
	}
}

func (h *HSS) settle(r *subscriber.Registration) {
	if h.owed[idOf(r)] == r {
		delete(h.owed, idOf(r))
	}
}
