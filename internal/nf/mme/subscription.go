package mme

import (
	"errors"
	"slices"
	"unique"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// This file brings a UE's PDN connections into line with a subscription that has changed (TS 23.401 5.3.9.2, 5.4.2.2).

// terms is what a subscription said of a PDN connection. The gateway may have granted something else,
// so it is these that a new subscription is compared with.
type terms struct {
	qos    pdnconn.QoS
	ambr   eps.AMBR
	static pdnconn.Addresses
}

func termsOf(c s6a.APNConfig) unique.Handle[terms] {
	return unique.Make(terms{c.QoS, c.AMBR, c.Static})
}

// due says when a UE's PDN connections are next compared with its subscription.
type due uint8

const (
	notDue due = iota
	atOnce
	atNextConnection // The UE or the gateway could not be reached.
)

// takeSubscription replaces the subscription of a UE that may have PDN connections.
func (u *ue) takeSubscription(s s6a.Subscription) {
	u.changeAMBR(func() { u.subscription = s })
	u.following = atOnce
	u.wake()
}

// followSubscription starts whatever is due, and may be called again meanwhile.
func (u *ue) followSubscription() {
	c := u.conn
	switch {
	case u.following == notDue || u.m.stopped || u.state != registered || u.needsLocationUpdate:
		return
	case u.following == atNextConnection:
		if !c.usable() || c.retriedChange || u.specific != nil {
			return
		}
		c.retriedChange = true
	}
	u.following = notDue
	if u.specific != nil || u.running(pdnConnectivity) { // It may yet open a connection on the old terms.
		u.following = atOnce
	}
	for _, b := range slices.Clone(u.bearers) {
		if b.isDefault() && b.settled() && !b.pdn.closing {
			u.followForPDN(b)
		}
	}
}

func (u *ue) followForPDN(b *bearer) {
	p := b.pdn
	config, _, allowed := u.subscription.Select(p.apn, p.addresses.NAS().Type)
	if p.terms == (unique.Handle[terms]{}) { // A peer sends what was granted, and not why.
		p.terms = unique.Make(terms{b.qos.Value(), p.ambr, config.Static})
	}
	switch {
	case !allowed:
		u.closePDN(b, false, errors.New("the subscription has lost its APN"))
	case config.PDNType != p.addresses.NAS().Type, config.Static != p.terms.Value().static:
		u.closePDN(b, true, errors.New("the subscription has other addresses for it"))
	case termsOf(config) != p.terms && !p.changing:
		u.changeSubscribedQoS(b, config)
	}
}

// changeSubscribedQoS has the gateway start a bearer modification. If that is refused, only a new connection can bring the change.
func (u *ue) changeSubscribedQoS(b *bearer, config s6a.APNConfig) {
	b.pdn.changing = true
	if c := u.conn; c.usable() { // Otherwise a connection for an area update would end before the gateway asks.
		c.wantsBearers = true
	}
	u.m.gateway.ChangeSubscribedQoS(s11.ModifyBearerCommand{Context: u.session, EBI: b.ebi, QoS: config.QoS, AMBR: config.AMBR}, func(err error) {
		b.pdn.changing = false
		switch {
		case u.m.stopped || !b.settled():
		case err == nil:
			b.pdn.terms, u.following = termsOf(config), atOnce // It may have changed again.
		case mayPass(err):
			b.pdn.terms = termsOf(s6a.APNConfig{Static: config.Static}) // Even a change back must reach the gateway, which has this one.
			u.following = atNextConnection
			u.warn("subscription-change-deferred", err, "apn", string(b.pdn.apn))
		case !b.pdn.closing:
			u.closePDN(b, true, err)
		}
		u.wake()
	})
}

// mayPass reports whether a modification has failed for lack of a chance. A connected UE that ignores it has had one.
func mayPass(err error) bool {
	return errors.Is(err, s11.ErrUnableToPage) || errors.Is(err, errConnectionEnded) || errors.Is(err, errSuperseded) ||
		errors.Is(err, s11.ErrUnavailable) || errors.Is(err, s11.ErrBusyWithMobility)
}

// closePDN ends a connection that the subscription does not allow as it is. With its last, the UE has to attach again.
func (u *ue) closePDN(b *bearer, reactivate bool, why error) {
	u.warn("pdn-withdrawn", why, "apn", string(b.pdn.apn))
	b.pdn.closing = true
	if !slices.ContainsFunc(u.bearers, func(other *bearer) bool { return other.settled() && !other.pdn.closing }) {
		u.detachForHSS(networkDetachRequest(true))
		return
	}
	before := u.ambr()
	u.removeAtGateway(b) // Its traffic stops now, whether or not the UE can be reached.
	u.deactivateBearer(b, 0, reactivate, func() { u.noteAMBR(before) })
}

// changeAMBR makes a change that the UE-AMBR may follow.
func (u *ue) changeAMBR(change func()) {
	before := u.ambr()
	change()
	u.noteAMBR(before)
}

func (u *ue) noteAMBR(before eps.AMBR) {
	if c := u.conn; c.usable() && c.state != signallingOnly && u.ambr() != before && len(u.bearers) > 0 {
		c.staleAMBR = true
	}
}

// newAMBRUpdate returns the job that gives the eNB the new UE-AMBR (TS 36.413 8.3.4).
func (u *ue) newAMBRUpdate() *ueProcedure {
	c := u.conn
	var interrupted interruptions
	retry := func() procedure.Outcome { return interrupted.retry(c, procedure.Suspend) }
	return u.newProcedure("ambr-update", c.releaseOnFailure("ambr-update-failed"), func() procedure.Outcome {
		told := u.ambr()
		request := &s1ap.UEContextModificationRequest{MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID, UEaggregateMaximumBitrate: new(u.ambrIE())}
		return c.modifyContext(request, "the UE-AMBR", retry, func(*s1ap.UEContextModificationResponse) error {
			c.staleAMBR = u.ambr() != told
			return nil
		})
	})
}
