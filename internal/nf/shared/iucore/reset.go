package iucore

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// resetReceived drops the connections of an RNC that has restarted. The UEs stay registered (TS 25.413 8.26.2.2).
func (r *rnc) resetReceived(msg *ranap.Reset) {
	n := r.core
	if !n.inDomain(r, msg.CNDomainIndicator) {
		return
	}
	if msg.GlobalRNCID != nil {
		r.id = iu.ReadGlobalRNCID(*msg.GlobalRNCID)
	}
	n.Env.Log.Info("rnc-reset", "rnc", int(r.id.RNC), "point_code", r.address.PointCode.String(), "connections", len(r.conns))
	r.dropConns(rncError("was reset", msg.Cause))
	r.awaitAnnouncement()
	r.send(&ranap.ResetAcknowledge{CNDomainIndicator: msg.CNDomainIndicator})
	r.resets.EndCurrent(nil) // Two resets that cross acknowledge each other (8.26.3.3).
}

// startReset drops the RNC's connections, and asks it to do the same (TS 25.413 8.26.2.1).
func (r *rnc) startReset(done func(error)) {
	n := r.core
	r.resets.EndCurrent(errors.New("another reset took its place"))
	reset := new(procedure.Procedure)
	reset.Define(n.Env.Loop, done, func() procedure.Outcome {
		r.send(&ranap.Reset{Cause: ranap.Cause{Misc: new(ranap.CauseMiscOmIntervention)}, CNDomainIndicator: iu.Domain(n.domain.ID)})
		r.dropConns(errors.New("the Iu interface was reset"))
		timer := procedure.Timer{Name: fmt.Sprintf("the wait for RNC %d to acknowledge the reset", r.id.RNC), Duration: n.timers.IuResponse}
		return procedure.Await(timer, nil, func(*ranap.ResetAcknowledge) procedure.Outcome { return procedure.Next() })
	})
	r.resets.AddFirst(reset)
	r.resets.RunNext()
}

// resetResources drops the connections that the RNC lists (TS 25.413 8.29.2.1).
func (r *rnc) resetResources(msg *ranap.ResetResource) {
	if !r.core.inDomain(r, msg.CNDomainIndicator) {
		return
	}
	ack := &ranap.ResetResourceAcknowledge{CNDomainIndicator: msg.CNDomainIndicator}
	for _, entry := range msg.IuSigConIdList {
		item := ranap.ResetResourceAckItem{IuSigConId: entry.IuSigConIdItem.IuSigConId, IuSigConIdRangeEnd: entry.IuSigConIdItem.IuSigConIdRangeEnd}
		ack.IuSigConIdList = append(ack.IuSigConIdList, ranap.ResetResourceAckListItem{IuSigConIdItem: item})
	}
	for _, c := range r.sortedConns() {
		if c.state != opening && slices.ContainsFunc(msg.IuSigConIdList, func(entry ranap.ResetResourceListItem) bool {
			item := entry.IuSigConIdItem
			return item.IuSigConId <= c.id && c.id <= *cmp.Or(item.IuSigConIdRangeEnd, &item.IuSigConId)
		}) {
			c.drop(rncError("reset the connection", msg.Cause))
		}
	}
	r.send(ack)
}
