package gw

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/kept"
)

// This file is a UE's context as it is stored. The eNB's tunnels are left out,
// so that a change between idle and connected needs no write.

// To change the format, raise keptVersion, go on reading the old one, and freeze a sample.
const keptVersion = 1

// keptKind tells this format from that of a remote gateway's client.
const keptKind uint8 = 'g'

// keptSession is a session as plain data.
type keptSession struct {
	apn                ident.APN
	addresses          pdnconn.Addresses
	staticV4, staticV6 bool
	advertising        bool
	ambr               eps.AMBR
	carried            [2]node.Volume
	overRate           [2]uint64
	secondaryRAT       SecondaryRATUsage
}

func (s *keptSession) keep(c *kept.Codec) {
	kept.Text(c, &s.apn)
	s.addresses.Keep(c)
	c.Flags(&s.staticV4, &s.staticV6, &s.advertising)
	pdnconn.KeepAMBR(c, &s.ambr)
	for d := range s.carried {
		kept.Uint(c, &s.carried[d].Packets)
		kept.Uint(c, &s.carried[d].Octets)
		kept.Uint(c, &s.overRate[d])
	}
	kept.Uint(c, &s.secondaryRAT.UplinkOctets)
	kept.Uint(c, &s.secondaryRAT.DownlinkOctets)
}

// keptBearer is a bearer as plain data. A default bearer has its session, and comes before the others of that.
type keptBearer struct {
	ebi, linked ident.EBI
	uplink      ident.TEID
	qos         pdnconn.QoS
	askedByUE   bool
	filters     []tft.Filter
	session     keptSession
}

func (b *keptBearer) keep(c *kept.Codec) {
	kept.Uint(c, &b.ebi)
	kept.Uint(c, &b.linked)
	kept.Uint(c, &b.uplink)
	b.qos.Keep(c)
	c.Flags(&b.askedByUE)
	if b.ebi == b.linked {
		b.session.keep(c)
	} else {
		b.keepFilters(c)
	}
}

// keepFilters stores the filters as a template, and which of them is the placeholder, counted from 1.
func (b *keptBearer) keepFilters(c *kept.Codec) {
	place := uint8(slices.IndexFunc(b.filters, isPlaceholder) + 1)
	kept.Uint(c, &place)
	if !c.Reading() {
		template, _ := tft.TFT{Operation: tft.Create, Filters: b.filters}.Encode() // No bearer is given filters that fail.
		c.Bytes(template)
		return
	}
	template, err := tft.Encoded(slices.Clone(c.Bytes(nil))).Decode()
	c.Check(err)
	c.Require(int(place) <= len(template.Filters))
	if b.filters = template.Filters; place > 0 && c.Err() == nil {
		b.filters[place-1].RemotePorts = placeholder.RemotePorts
	}
}

func (b *bearer) plain() keptBearer {
	s := b.session
	k := keptBearer{ebi: b.ebi, linked: s.main.ebi, uplink: b.uplink, qos: b.qos.Value(), askedByUE: b.askedByUE, filters: b.filters}
	if b.isDefault() {
		k.session = keptSession{
			apn: s.apn.Name, addresses: s.addresses, staticV4: s.apn.v4.isStatic(s.addresses.IPv4), staticV6: s.apn.v6.isStatic(s.addresses.IPv6),
			advertising: s.advertise.Running(), ambr: s.currentAMBR(), carried: s.carried, overRate: s.overRate, secondaryRAT: s.secondaryRAT,
		}
	}
	return k
}

// isStatic may be called on a nil pool.
func (p *pool) isStatic(a netip.Addr) bool { return p != nil && p.static[slotOf(a)] }

var errOtherGateway = errors.New("its sessions are those of another gateway")

// keepHead returns the number of bearers that follow.
func (g *Gateway) keepHead(c *kept.Codec, rat *s11.RAT, bearers int) int {
	kind, advertised := keptKind, g.advertised
	if kept.Uint(c, &kind); kind != keptKind {
		c.Check(errOtherGateway)
	}
	c.Version(keptVersion)
	if c.Addr(&advertised); advertised != g.advertised {
		c.Check(fmt.Errorf("its tunnels end at %v, and the gateway's address is %v", advertised, g.advertised))
	}
	kept.Uint(c, rat)
	c.Require(*rat <= s11.UTRAN)
	return c.Count(bearers, maxBearers)
}

// Export implements s11.Keeper. It leaves out a bearer that is being set up.
func (c *client) Export(data []byte, id s11.ContextID) []byte {
	ue, err := c.own(id)
	if err != nil {
		return data
	}
	count := 0
	for _, b := range ue.bearers {
		count += int(min(b.ebi, 1))
	}
	w := kept.Writer(data)
	c.keepHead(&w, &ue.rat, count)
	for _, b := range ue.bearers {
		if b.ebi != 0 {
			k := b.plain()
			k.keep(&w)
		}
	}
	ue.exported = true
	return w.Data()
}

// Reserve implements s11.Reserver.
func (c *client) Reserve(count int) {
	c.contexts, c.byIMSI = kept.Reserve(c.contexts, count), kept.Reserve(c.byIMSI, count)
	c.byUplink, c.bySlot = kept.Reserve(c.byUplink, count), kept.Reserve(c.bySlot, count)
}

// Import implements s11.Keeper.
func (c *client) Import(id s11.UE, data []byte, wanted []s11.KeptBearer) error {
	if id.Context == 0 || c.contexts[id.Context] != nil || c.byIMSI[id.IMSI] != nil || len(c.contexts) >= maxContexts {
		return errors.New("the gateway has no room for its context")
	}
	ue, r := &ueContext{UE: id, owner: c, resumed: true, exported: true}, kept.Reader(data)
	for range c.keepHead(&r, &ue.rat, 0) {
		var k keptBearer
		k.keep(&r)
		if r.Err() == nil && (wanted == nil || slices.ContainsFunc(wanted, func(w s11.KeptBearer) bool { return w.EBI == k.ebi })) {
			r.Check(c.importBearer(ue, &k))
		}
	}
	r.Require(len(ue.bearers) > 0)
	if r.Err() != nil {
		c.dropContext(ue)
		return r.Err()
	}
	c.contexts[ue.Context], c.byIMSI[ue.IMSI] = ue, ue
	return nil
}

func (g *Gateway) importBearer(ue *ueContext, k *keptBearer) (err error) {
	b, main := &bearer{ebi: k.ebi, uplink: k.uplink, filters: k.filters, askedByUE: k.askedByUE, idle: true}, ue.bearer(k.linked)
	ambr := k.session.ambr
	switch {
	case !validEBI(k.ebi) || ue.bearer(k.ebi) != nil || k.uplink == 0 || g.byUplink[k.uplink] != nil:
		return kept.ErrDamaged
	case k.ebi == k.linked:
		if b.session, err = g.importSession(ue, &k.session); err != nil {
			return err
		}
		b.session.main = b
	case main == nil || !main.isDefault():
		return kept.ErrDamaged
	default:
		b.session, ambr = main.session, main.session.currentAMBR()
		b.session.dedicated.Set(b, b.filters)
	}
	ue.bearers, g.byUplink[b.uplink] = append(ue.bearers, b), b
	g.setRates(b, k.qos, ambr)
	return nil
}

func (g *Gateway) importSession(ue *ueContext, k *keptSession) (*session, error) {
	a := g.findAPN(k.apn)
	if a == nil {
		return nil, fmt.Errorf("the gateway has no APN %q", k.apn)
	}
	held := [...]struct {
		pool    *pool
		address netip.Addr
		static  bool
	}{{a.v4, k.addresses.IPv4, k.staticV4}, {a.v6, k.addresses.IPv6, k.staticV6}}
	for _, h := range held {
		if slot := slotOf(h.address); slot.IsValid() && (h.pool == nil || !h.pool.usable(slot) || g.bySlot[slot] != nil) {
			return nil, fmt.Errorf("%v is not a free address of APN %s", h.address, a.Name)
		}
	}
	s := &session{ue: ue, apn: a, addresses: k.addresses, ambr: ue.ambrFor(a), carried: k.carried, overRate: k.overRate, secondaryRAT: k.secondaryRAT}
	for _, h := range held {
		if slot := slotOf(h.address); slot.IsValid() {
			g.bySlot[slot] = s
			if h.static {
				h.pool.static[slot] = true
			}
		}
	}
	if k.advertising && s.addresses.IPv6.IsValid() { // The times are spread, as each advertisement pages its UE.
		s.advertise = g.env.Loop.After(time.Duration(g.env.Rand.Uint64()%uint64(advertisementInterval)), func() { g.advertise(s) })
	}
	g.sessions++
	return s, nil
}

// takeFree passes over the addresses of sessions that were imported, of which a pool knows nothing.
func (g *Gateway) takeFree(p *pool) netip.Addr {
	for {
		if slot, ok := p.take(); !ok || g.bySlot[slot] == nil {
			return slot
		}
	}
}
