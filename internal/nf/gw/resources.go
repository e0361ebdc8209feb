package gw

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// This file serves what UEs ask for themselves (TS 23.401 5.4.5).

// Grant is what a UE may ask for beyond its default bearer's class. It stands in for a PCRF.
type Grant struct {
	QCI []Class         `yaml:"qci" help:"QoS classes that a UE may ask for, besides 9 and that of its default bearer"`
	GBR pdnconn.BitRate `yaml:"gbr" help:"the most that a PDN connection's own requests are guaranteed together, each way; 256k if unset"`
}

// Class is a QCI.
type Class uint16

const (
	bestEffortQCI    = 9
	defaultGrantRate = 256_000
)

func (g Grant) validate() error {
	if i := slices.IndexFunc(g.QCI, func(c Class) bool { return c == 0 || c > lastOperatorQCI }); i >= 0 {
		return fmt.Errorf("grant.qci: %d must be from 1 to %d", g.QCI[i], lastOperatorQCI)
	}
	return nil
}

// check says whether a session's UE may have a bearer with this QoS, as a new one or in place of old's.
func (g Grant) check(s *session, old *bearer, qos pdnconn.QoS) error {
	if qos.QCI != bestEffortQCI && qos.QCI != s.main.qos.Value().QCI && !slices.Contains(g.QCI, Class(qos.QCI)) {
		return fmt.Errorf("%w: QCI %d is neither subscribed nor in the gateway's grant.qci", s11.ErrDenied, qos.QCI)
	}
	const ceiling = 1 << 62 // NAS can say rates whose sum would wrap
	uplink, downlink := min(qos.GuaranteedUplink, ceiling), min(qos.GuaranteedDownlink, ceiling)
	if qos.IsGBR() && uplink == 0 && downlink == 0 {
		return fmt.Errorf("%w: QCI %d needs a guaranteed bit rate", s11.ErrDenied, qos.QCI)
	}
	for _, b := range s.ue.bearers {
		if b.session == s && b.askedByUE && b != old {
			held := s.mostHeldBy(b)
			uplink, downlink = uplink+held.GuaranteedUplink, downlink+held.GuaranteedDownlink
		}
	}
	limit, ambr := uint64(cmp.Or(g.GBR, defaultGrantRate)), s.currentAMBR()
	if qos.IsGBR() && (uplink > min(limit, cmp.Or(ambr.Uplink, limit)) || downlink > min(limit, cmp.Or(ambr.Downlink, limit))) {
		return fmt.Errorf("%w: %v up and %v down in all is above the APN-AMBR or the gateway's grant.gbr",
			s11.ErrDenied, pdnconn.BitRate(uplink), pdnconn.BitRate(downlink))
	}
	return nil
}

// mostHeldBy counts a rate that is being raised, or two requests at once could pass the limit together.
func (s *session) mostHeldBy(b *bearer) pdnconn.QoS {
	qos := b.qos.Value()
	if u := s.updating; u != nil && u.bearer == b {
		qos.GuaranteedUplink = max(qos.GuaranteedUplink, u.qos.GuaranteedUplink)
		qos.GuaranteedDownlink = max(qos.GuaranteedDownlink, u.qos.GuaranteedDownlink)
	}
	return qos
}

// requestedQoS keeps the rates of a GBR class only, with no MBR below its GBR or above the APN-AMBR.
func (s *session) requestedQoS(asked eps.QoS, arp pdnconn.ARP) pdnconn.QoS {
	qos := pdnconn.QoS{QoS: asked, ARP: arp}
	if !qos.IsGBR() || slices.Contains(nonGBRClasses, asked.QCI) || asked.QCI == s.main.qos.Value().QCI {
		qos.QoS = eps.QoS{QCI: asked.QCI}
		return qos
	}
	ambr := s.currentAMBR()
	qos.MaxUplink = max(min(asked.MaxUplink, ambr.Uplink), asked.GuaranteedUplink)
	qos.MaxDownlink = max(min(asked.MaxDownlink, ambr.Downlink), asked.GuaranteedDownlink)
	return qos
}

// RequestResources implements s11.Gateway.
func (c *client) RequestResources(req s11.ResourceRequest, done func(error)) {
	main, err := c.findOwnBearer(req.Context, req.LinkedEBI)
	if err != nil {
		c.finish(done, err)
		return
	}
	report := func(err error) {
		if err != nil { // Only a cause's number reaches another process.
			c.env.Log.Info("resources-refused", "imsi", main.session.ue.IMSI, "cause", err.Error())
		}
		done(err)
	}
	if err := c.serveResources(main.session, req, report); err != nil {
		c.finish(report, err)
	}
}

// serveResources returns an error, or sees that done is called.
func (g *Gateway) serveResources(s *session, req s11.ResourceRequest, done func(error)) error {
	tad, err := req.TAD.Decode()
	if err != nil {
		return filterFault(err)
	}
	adds := tad.Operation == tft.Create || tad.Operation == tft.AddFilters
	switch b := s.ue.bearer(cmp.Or(req.EBI, req.LinkedEBI)); {
	case b == nil || b.session != s:
		return fmt.Errorf("%w: the PDN connection has no bearer %d", s11.ErrContextNotFound, req.EBI)
	case b.isDefault() && adds && req.QoS.QCI != 0:
		qos := s.requestedQoS(req.QoS, b.qos.Value().ARP)
		if err := g.grant.check(s, nil, qos); err != nil {
			return err
		}
		g.createBearer(s, req.PTI, qos, s.rankLast(tad.Filters), done)
		return nil
	case req.EBI == 0:
		return fmt.Errorf("%w: new resources need new filters and a QoS", s11.ErrBadOperation)
	case s.updating != nil:
		return errUpdating
	case !b.isDefault() && releasesAll(tad, b.filters):
		g.releaseBearer(b, req.PTI, done)
		return nil
	case !b.askedByUE:
		return fmt.Errorf("%w: bearer %d is the network's, not one that the UE asked for", s11.ErrRejected, b.ebi)
	default:
		return g.changeResources(b, req, tad, done)
	}
}

func releasesAll(tad tft.TFT, filters []tft.Filter) bool {
	left, err := tad.Apply(filters)
	deletes := tad.Operation == tft.Delete || tad.Operation == tft.DeleteFilters
	return deletes && err == nil && !slices.ContainsFunc(left, func(f tft.Filter) bool { return !isPlaceholder(f) })
}

func (g *Gateway) changeResources(b *bearer, req s11.ResourceRequest, tad tft.TFT, done func(error)) (err error) {
	s, u := b.session, &update{bearer: b, pti: req.PTI}
	if req.QoS.QCI != 0 {
		u.qos = s.requestedQoS(req.QoS, b.qos.Value().ARP)
		if err := g.grant.check(s, b, u.qos); err != nil {
			return err
		}
	}
	switch tad.Operation {
	case tft.Create:
		u.template.Operation = tft.Create
		u.template.Filters, err = s.number(s.rankLast(tad.Filters), b)
	case tft.AddFilters:
		u.template.Operation = tft.AddFilters
		u.template.Filters, err = besides(b.filters, s.rankLast(tad.Filters))
	case tft.ReplaceFilters:
		u.template = tft.TFT{Operation: tft.ReplaceFilters, Filters: s.rankLast(tad.Filters)}
	case tft.DeleteFilters:
		u.template = tft.TFT{Operation: tft.DeleteFilters, Filters: tad.Filters}
	}
	if err == nil {
		g.updateBearer(u, done)
	}
	return err
}
