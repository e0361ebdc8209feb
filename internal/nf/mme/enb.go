package mme

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// enb is one S1 association.
type enb struct {
	m           *MME
	association node.Association

	key    enbKey // zero until S1 Setup succeeds
	global s1ap.GlobalENBID
	name   string
	areas  []ident.TAI // of this MME's PLMNs
	shared bool        // It broadcasts more than one PLMN.
	gnbs   []gnbKey    // the en-gNBs to which it has X2

	extensions *extension.Peer // nil until S1 Setup succeeds

	s1Connections node.Table[s1ap.ENBUES1APID, s1Connection]
	unanswered    map[s1ap.MMEUES1APID]*s1Connection    // handover targets for which it has given no id yet
	requests      procedure.Queue[*procedure.Procedure] // at most one Reset or MME Configuration Update
	load          enbLoad
}

func (e *enb) ready() bool { return e.key != enbKey{} }

// send sends a message that is about no UE.
func (e *enb) send(msg s1ap.Message) { e.sendOn(0, msg) }

// sendForUE picks the SCTP stream each time, as a handover can bring a UE to an association with fewer streams.
func (e *enb) sendForUE(id s1ap.MMEUES1APID, msg s1ap.Message) {
	if e.m.maySend() {
		e.sendOn(node.UEStream(e.association, uint32(id)), msg)
	}
}

func (e *enb) sendOn(stream uint16, msg s1ap.Message) {
	pdu := e.encode(msg)
	if pdu != nil && e.m.intercepted() {
		s1Stream{e, stream}.interceptSent(pdu)
		return
	}
	e.write(stream, pdu)
}

// encode returns a PDU in scratch memory, or nil if it cannot.
func (e *enb) encode(msg s1ap.Message) []byte {
	m := e.m
	pdu, err := s1ap.Append(m.scratch.s1ap[:0], msg)
	if err != nil {
		m.env.Discard("s1ap", "unencodable", "message", msg.Info().Name, "cause", err.Error())
		return nil
	}
	m.scratch.s1ap = pdu
	return pdu
}

func (e *enb) up() bool { return e.m.associations[e.association] == e && !e.m.stopped }

func (e *enb) write(stream uint16, pdu []byte) {
	if len(pdu) > 0 && e.up() {
		e.association.Send(stream, pdu)
	}
}

// ask runs a procedure that is about the whole interface, and reports whether it has sent the request.
func (e *enb) ask(request s1ap.Message, done func(error)) bool {
	if e.requests.Current() != nil {
		done(fmt.Errorf("eNB %d has yet to answer an earlier request", e.key.id))
		return false
	}
	take := func(answer s1ap.Message) procedure.Outcome {
		if answer.Info().Procedure != request.Info().Procedure {
			return procedure.Ignore()
		}
		if failure, ok := answer.(*s1ap.MMEConfigurationUpdateFailure); ok {
			return procedure.Fail(fmt.Errorf("eNB %d: %w", e.key.id, s1.CauseError(failure.Cause)))
		}
		return procedure.Next()
	}
	silent := func() procedure.Outcome {
		return procedure.Fail(fmt.Errorf("eNB %d: %w", e.key.id, procedure.ErrNoAnswer))
	}
	p := new(procedure.Procedure)
	p.Define(e.m.env.Loop, done, func() procedure.Outcome {
		return procedure.Exchange(procedure.Timer{Duration: e.m.cfg.Timers.S1Response}, func() { e.send(request) }, take).OnTimeout(silent)
	})
	e.requests.AddFirst(p)
	e.requests.RunNext()
	return true
}

// forget undoes S1 Setup. The eNB's UEs become idle.
func (e *enb) forget(why error) {
	e.dropS1Connections(why.Error())
	e.requests.EndCurrent(fmt.Errorf("eNB %d: %w", e.key.id, why))
	reindex(e.m.byArea, e, &e.areas, nil)
	reindex(e.m.byGNB, e, &e.gnbs, nil)
	e.extensions.Close()
	delete(e.m.enbs, e.key)
	e.key, e.load.reduction = enbKey{}, 0
}

func (e *enb) dropS1Connections(why string) {
	s1Connections := slices.AppendSeq(slices.Collect(e.s1Connections.Values), maps.Values(e.unanswered))
	slices.SortFunc(s1Connections, func(a, b *s1Connection) int { return cmp.Compare(a.mmeID, b.mmeID) })
	for _, l := range s1Connections {
		l.drop(why)
	}
}

// reindex changes the keys under which an index has an eNB. held is the eNB's own list of them.
func reindex[K comparable](index map[K][]*enb, e *enb, held *[]K, keys []K) {
	for _, key := range *held {
		index[key] = slices.DeleteFunc(index[key], func(other *enb) bool { return other == e })
		if len(index[key]) == 0 {
			delete(index, key)
		}
	}
	*held = keys
	for _, key := range keys {
		index[key] = append(index[key], e)
	}
}

// tacs returns the codes of the eNB's areas.
func (e *enb) tacs() []ident.TAC {
	var tacs []ident.TAC
	for _, area := range e.areas {
		tacs = append(tacs, area.TAC)
	}
	slices.Sort(tacs)
	return slices.Compact(tacs)
}

// byMMEID returns nil for another eNB's S1 connection: ids count only on their own association.
func (e *enb) byMMEID(id s1ap.MMEUES1APID) *s1Connection {
	if l := e.m.s1Connections.Get(id); l != nil && l.enb == e {
		return l
	}
	return nil
}

// byEitherID finds an S1 connection by optional ids, the MME's first.
func (e *enb) byEitherID(mmeID *s1ap.MMEUES1APID, enbID *s1ap.ENBUES1APID) *s1Connection {
	switch {
	case mmeID != nil:
		return e.byMMEID(*mmeID)
	case enbID != nil:
		return e.s1Connections.Get(*enbID)
	}
	return nil
}

func (m *MME) sortedENBs() []*enb {
	return slices.SortedFunc(maps.Values(m.enbs), func(a, b *enb) int {
		return cmp.Or(cmp.Compare(a.key.id, b.key.id), cmp.Compare(a.key.bits, b.key.bits), cmp.Compare(a.key.plmn.String(), b.key.plmn.String()))
	})
}
