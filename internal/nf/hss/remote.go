package hss

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// This file is Cancel Location and Insert Subscriber Data towards nodes in other processes (TS 29.272 5.2.1.2,
// 5.2.2.1). The store keeps an ended or outdated registration until its node has answered, so the notice
// outlasts the node's absence and the HSS's own restart, and whichever process can reach the node delivers it.

// notice is a cancellation if its registration has ended, and otherwise an insertion.
type notice subscriber.Insertion

// receipt returns what tells the store that the node has the notice.
func (n *notice) receipt() *subscriber.Move {
	move := &subscriber.Move{UpdateLocationRequest: s6a.UpdateLocationRequest{IMSI: n.IMSI, MME: n.Node, Kind: n.Kind}, Action: subscriber.Cancelled}
	if !n.Ended {
		move.Action, move.Told = subscriber.Inserted, &n.Terms
	}
	return move
}

// remoteNodes is the notices that are on their way.
type remoteNodes struct {
	remote   s6a.Remote // nil if no other process is served
	owed     map[registrationID]*notice
	outboxes map[s6a.MMEName]*outbox
	// repeatDue has the next batch read all ended and outdated registrations again.
	repeatDue bool
	repeat    *loop.Timer
	failures  int // of repetitions, since a node came within reach
}

type registrationID struct {
	imsi ident.IMSI
	kind s6a.NodeKind
	node s6a.MMEName
}

func idOf(r *notice) registrationID { return registrationID{r.IMSI, r.Kind, r.Node} }

// outbox is the notices for one node.
type outbox struct {
	queue      []*notice
	unanswered int
}

// SetRemote implements s6a.Home.
func (h *HSS) SetRemote(remote s6a.Remote) { h.remote = remote }

// RepeatRequests implements s6a.Home.
func (h *HSS) RepeatRequests() {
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

func (h *HSS) cancelRemote(r subscriber.Registration) { h.owe(notice{Registration: r}) }

// owe sends a notice, in place of an older one that still waits.
func (h *HSS) owe(r notice) {
	if old := h.owed[idOf(&r)]; h.remote == nil || old != nil && (*old == r || old.Ended && r.Ended) {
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
		if h.owed[idOf(r)] == r { // otherwise the node has registered the subscriber again, or a newer notice waits
			h.send(r, box)
		}
	}
	if box.unanswered == 0 {
		delete(h.outboxes, name)
	}
}

func (h *HSS) send(r *notice, box *outbox) {
	box.unanswered++
	answered := func(err error) {
		box.unanswered--
		if err == nil {
			h.delivered(r)
		} else {
			h.undelivered(r, box, err)
		}
		h.flush(r.Node, box)
	}
	to := s6a.Node{Kind: r.Kind, Name: r.Node, Realm: r.Realm}
	if !r.Ended {
		h.remote.InsertSubscriberData(to, h.insertRequest(r), answered)
		return
	}
	h.env.Log.Debug("cancelling-location", "imsi", r.IMSI, "node", r.Node, "cause", r.Reason.String())
	h.remote.CancelLocation(to, r.Cancellation(), answered)
}

func (h *HSS) delivered(r *notice) {
	if h.owed[idOf(r)] != r {
		return
	}
	h.submit(&request{imsi: r.IMSI, move: r.receipt(), finish: func(*request) { h.settle(r) }})
}

// undelivered gives up a notice and the rest of the node's queue for now. The store
// still has them, so they are sent again later.
func (h *HSS) undelivered(r *notice, box *outbox, err error) {
	for _, dropped := range append(box.queue, r) {
		h.settle(dropped)
	}
	box.queue = nil
	if errors.Is(err, s6a.ErrNoRoute) { // RepeatRequests will be called
		return
	}
	if r.Ended {
		h.env.Log.Warn("cancel-location-failed", "imsi", r.IMSI, "node", r.Node, "cause", err.Error())
	} else {
		h.env.Log.Warn("insert-subscriber-data-failed", "imsi", r.IMSI, "node", r.Node, "cause", err.Error())
	}
	h.repeatLater()
}

func (h *HSS) settle(r *notice) {
	if h.owed[idOf(r)] == r {
		delete(h.owed, idOf(r))
	}
}
