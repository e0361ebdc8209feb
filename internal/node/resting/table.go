// Package resting spares the collector a node's idle UEs.
//
// A UE to which nothing happens rests as one string of octets, which indexes without pointers
// lead to. Looking it up wakes it: the node makes its objects anew, and cannot tell that they
// were gone. So a node finds every UE through a [Table] or an [Index]. A pointer that it has
// found holds for the rest of the event, and for as long as the node does not let the UE rest.
package resting

import (
	"iter"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Host is the node whose UEs rest.
type Host[UE any] interface {
	// Rest is given a UE a while after it was offered. If nothing refers to the UE or waits for it, the
	// node deletes it from each Index and calls Put. Otherwise it may offer the UE again.
	Rest(*UE)
	// Wake sets a UE in the Table and in each Index again. record is only lent, and left is what remains of Put's wait.
	Wake(imsi ident.IMSI, record []byte, left time.Duration)
}

// Table is a node's UEs by IMSI, awake or at rest.
type Table[UE any] struct {
	*Index[ident.IMSI, UE]
	Shelf *Shelf // for further indexes
	host  Host[UE]

	// offers are in the order of time, and only a UE's latest counts.
	offers  []offer
	latest  map[ident.IMSI]time.Duration
	sweeper loop.Timer
}

type offer struct {
	imsi ident.IMSI
	at   time.Duration
}

// NewTable returns an empty table.
func NewTable[UE any](clock *loop.Loop, host Host[UE]) *Table[UE] {
	t := &Table[UE]{Shelf: &Shelf{clock: clock, epoch: clock.Now()}, host: host, latest: map[ident.IMSI]time.Duration{}}
	t.Index = NewIndex[ident.IMSI, UE](t.Shelf, Pack)
	t.Shelf.revive = func(number Number, record []byte, left time.Duration) {
		imsi := number.IMSI()
		host.Wake(imsi, record, left)
		t.Offer(imsi)
	}
	return t
}

// Offer has the host asked to let a UE rest, unless it is offered again within quietTime.
func (t *Table[UE]) Offer(imsi ident.IMSI) {
	now := t.Shelf.now()
	if at, offered := t.latest[imsi]; offered && at == now || t.Shelf.stopped || Pack(imsi) == 0 {
		return
	}
	t.offers, t.latest[imsi] = append(t.offers, offer{imsi, now}), now
	if !t.sweeper.Running() {
		t.Shelf.clock.Reset(&t.sweeper, quietTime, t.sweep)
	}
}

// Delete removes a UE that is awake, and its offer.
func (t *Table[UE]) Delete(imsi ident.IMSI) {
	t.Index.Delete(imsi)
	if delete(t.latest, imsi); len(t.latest) == 0 {
		t.offers = nil
		t.sweeper.Stop()
	}
}

func (t *Table[UE]) sweep() {
	for n := 0; len(t.offers) > 0; n++ {
		o := t.offers[0]
		if wait := o.at + quietTime - t.Shelf.now(); wait > 0 {
			t.Shelf.clock.Reset(&t.sweeper, max(wait, sweepInterval), t.sweep)
			return
		} else if n == maxAtOnce {
			t.Shelf.clock.Reset(&t.sweeper, pause, t.sweep)
			return
		}
		t.offers = t.offers[1:]
		if at, offered := t.latest[o.imsi]; offered && at == o.at {
			delete(t.latest, o.imsi)
			t.tryRest(o.imsi)
		}
	}
	t.offers = nil
}

func (t *Table[UE]) tryRest(imsi ident.IMSI) {
	if u := t.awake[imsi]; u != nil {
		t.host.Rest(u)
	}
}

// Put keeps a copy of the record of a UE that is in no index. The UE wakes when it is looked
// up by its IMSI or one of its other names, and at the latest after wait, which may be Forever.
func (t *Table[UE]) Put(imsi ident.IMSI, record []byte, wait time.Duration, others ...Name) {
	t.Shelf.put(record, wait, t.Name(imsi), others)
}

// IMSIs yields that of each UE, in no order. It wakes none, and nor may the caller meanwhile.
func (t *Table[UE]) IMSIs(yield func(ident.IMSI) bool) {
	for imsi := range t.awake {
		if !yield(imsi) {
			return
		}
	}
	for imsi := range t.Records {
		if !yield(imsi) {
			return
		}
	}
}

// Records lends the record of each UE that is at rest. The caller may wake the one that it is given.
func (t *Table[UE]) Records(yield func(ident.IMSI, []byte) bool) {
	for c := range t.Shelf.slabs.cells {
		if c.length() > 0 && !yield(c.owner().IMSI(), c.record()) {
			return
		}
	}
}

// All yields each UE in order of IMSI. One that it has to wake rests again after its turn, so the caller must not keep it.
func (t *Table[UE]) All() iter.Seq2[ident.IMSI, *UE] {
	return func(yield func(ident.IMSI, *UE) bool) {
		for _, imsi := range slices.Sorted(t.IMSIs) {
			if !t.lend(imsi, yield) {
				return
			}
		}
	}
}

// Walk is All in many events, so that a million UEs hold nothing else up. It skips
// those that go meanwhile, and those that come.
func (t *Table[UE]) Walk(visit func(ident.IMSI, *UE) (more bool), done func()) {
	imsis := slices.AppendSeq(make([]ident.IMSI, 0, t.Len()), t.IMSIs)
	var next func()
	next = func() {
		for range maxAtOnce {
			if len(imsis) == 0 || !t.lend(imsis[0], visit) {
				done()
				return
			}
			imsis = imsis[1:]
		}
		t.Shelf.clock.Post(next)
	}
	t.Shelf.clock.Offload(func() { slices.Sort(imsis) }, next)
}

func (t *Table[UE]) lend(imsi ident.IMSI, visit func(ident.IMSI, *UE) bool) (more bool) {
	if t.awake[imsi] == nil {
		defer t.tryRest(imsi)
	}
	u := t.Get(imsi)
	return u == nil || visit(imsi, u)
}

// Stop ends the timers. UEs can still be looked up.
func (t *Table[UE]) Stop() {
	t.Shelf.stopped = true
	t.Shelf.alarm.Stop()
	t.sweeper.Stop()
}
