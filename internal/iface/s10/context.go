package s10

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/security/nassec"
)

// Context is what a node holds for a UE.
type Context struct {
	IMSI ident.IMSI
	MM   MMContext
	// Gateway is the serving gateway's GTP-C address, and Session the UE's name there.
	Gateway netip.Addr
	Session s11.ContextID
	PDNs    []PDN
	// Transfer is the extension for keys between radio systems. Its Mapped follows from the eKSI.
	Transfer Transfer
}

// CheckSessions says why a node that uses a gateway could not take the UE's sessions over.
func (c Context) CheckSessions(gateway netip.Addr) error {
	switch {
	case len(c.PDNs) == 0 || c.Session == 0:
		return errors.New("it has no PDN connection")
	case c.Gateway != gateway:
		return fmt.Errorf("its sessions are at the gateway %v, and this node uses %v", c.Gateway, gateway)
	}
	return nil
}

// PDN is a PDN connection (table 7.3.1-2).
type PDN struct {
	APN                 ident.APN
	Addresses           pdnconn.Addresses
	AMBR                eps.AMBR
	PGWControl, PGWUser gtpu.Endpoint // the second is of the default bearer, and may be zero
	Bearers             []Bearer      // the default first
}

// Bearer is an EPS bearer or a PDP context (table 7.3.1-3).
type Bearer struct {
	EBI    ident.EBI
	QoS    pdnconn.QoS
	TFT    tft.Encoded
	Uplink gtpu.Endpoint // at the serving gateway
	TI     []byte        // the transaction identifier in UMTS (8.68), if it has one
}

func fteidIE(instance uint8, i gtpv2.Interface, e gtpu.Endpoint) gtpv2.IE {
	return gtpv2.IEFTEID.New(instance, gtpv2.NewFTEID(i, e.TEID, e.Addr)).If(e.Addr.IsValid())
}

func endpointOf(f gtpv2.FTEID, local netip.Addr) gtpu.Endpoint {
	return gtpu.Endpoint{Addr: f.AddrFor(local), TEID: f.TEID}
}

func optionalEndpoint(r gtpv2.Reader, instance uint8, local netip.Addr) gtpu.Endpoint {
	f, _ := gtpv2.IEFTEID.Get(r, instance)
	return endpointOf(f, local)
}

// ies returns the IEs that carry a context in a Context Response or a Forward Relocation Request.
func (c Context) ies(from Kind) gtpv2.IEs {
	c.Transfer.Mapped = c.MM.EPS != nil && c.MM.EPS.KSI.IsMapped()
	ies := gtpv2.IEs{gtpv2.IEIMSI.New(0, c.IMSI), c.MM.ie(from)}
	for _, p := range c.PDNs {
		ies = append(ies, p.ie())
	}
	return append(ies, fteidIE(1, gtpv2.S11S4SGW, gtpu.Endpoint{Addr: c.Gateway, TEID: ident.TEID(c.Session)}), c.Transfer.ie())
}

func (p PDN) ie() gtpv2.IE {
	members := gtpv2.IEs{
		gtpv2.IEAPN.New(0, p.APN),
		gtpv2.IEIPAddress.New(0, p.Addresses.IPv4).If(p.Addresses.IPv4.IsValid()),
		gtpv2.IEIPAddress.New(1, p.Addresses.IPv6).If(p.Addresses.IPv6.IsValid()),
		gtpv2.IEEBI.New(0, p.Bearers[0].EBI),
		fteidIE(0, gtpv2.S5CPGW, p.PGWControl),
	}
	for i, b := range p.Bearers {
		members = append(members, gtpv2.IEBearerContext.New(0, gtpv2.IEs{
			gtpv2.IEEBI.New(0, b.EBI),
			gtpv2.IEBearerTFT.New(0, b.TFT).If(len(b.TFT) > 0),
			fteidIE(0, gtpv2.S1USGW, b.Uplink),
			fteidIE(1, gtpv2.S5UPGW, p.PGWUser).If(i == 0),
			gtpv2.IEBearerQoS.New(0, gtpv2.BearerQoS{QoS: b.QoS.QoS, ARP: gtpv2.ARP(b.QoS.ARP)}),
			gtpv2.IETransactionID.New(0, b.TI).If(len(b.TI) > 0),
		}))
	}
	return gtpv2.IEPDNConnection.New(0, append(members, gtpv2.IEAMBR.New(0, p.AMBR)))
}

// readContext prefers addresses of local's IP version.
func readContext(r gtpv2.Reader, local netip.Addr) (c Context, err error) {
	c.IMSI, c.Transfer = gtpv2.IEIMSI.Need(r, 0), readTransfer(r)
	if c.MM, err = readMMContext(r); err != nil {
		return Context{}, err
	}
	if c.MM.EPS != nil && c.Transfer.Mapped {
		c.MM.EPS.KSI |= nassec.Mapped
	}
	var used eps.BearerStatus
	for _, members := range gtpv2.IEPDNConnection.All(r, 0) {
		p, err := readPDN(r.In(members), local, &used)
		if err != nil {
			return Context{}, &gtpv2.IEError{Type: gtpv2.IEPDNConnection.Type(), Err: err}
		}
		c.PDNs = append(c.PDNs, p)
	}
	if len(c.PDNs) > 0 {
		gateway := gtpv2.IEFTEID.Need(r, 1)
		c.Gateway, c.Session = gateway.AddrFor(local), s11.ContextID(gateway.TEID)
	}
	return c, r.Err()
}

func readPDN(r gtpv2.Reader, local netip.Addr, used *eps.BearerStatus) (PDN, error) {
	p := PDN{APN: gtpv2.IEAPN.Need(r, 0), AMBR: gtpv2.IEAMBR.Need(r, 0), PGWControl: optionalEndpoint(r, 0, local)}
	p.Addresses.IPv4, _ = gtpv2.IEIPAddress.Get(r, 0)
	p.Addresses.IPv6, _ = gtpv2.IEIPAddress.Get(r, 1)
	linked := gtpv2.IEEBI.Need(r, 0)
	for _, members := range gtpv2.IEBearerContext.All(r, 0) {
		in := r.In(members)
		qos := gtpv2.IEBearerQoS.Need(in, 0)
		b := Bearer{EBI: gtpv2.IEEBI.Need(in, 0), QoS: pdnconn.QoS{QoS: qos.QoS, ARP: pdnconn.ARP(qos.ARP)}, Uplink: endpointOf(gtpv2.IEFTEID.Need(in, 0), local)}
		b.TFT, _ = gtpv2.IEBearerTFT.Get(in, 0)
		b.TI, _ = gtpv2.IETransactionID.Get(in, 0)
		switch {
		case r.Err() != nil:
			return PDN{}, r.Err()
		case b.EBI < firstEBI || b.EBI > lastEBI || used.Has(b.EBI):
			return PDN{}, fmt.Errorf("bearer identity %d is reserved or used twice", b.EBI)
		}
		*used = used.With(b.EBI)
		p.Bearers = append(p.Bearers, b)
		if b.EBI == linked {
			p.Bearers[0], p.Bearers[len(p.Bearers)-1] = b, p.Bearers[0]
			p.PGWUser = optionalEndpoint(in, 1, local)
		}
	}
	switch {
	case r.Err() != nil:
		return PDN{}, r.Err()
	case len(p.Bearers) == 0 || p.Bearers[0].EBI != linked:
		return PDN{}, errors.New("it lacks its default bearer")
	case p.Addresses.IPv4.Is6() || p.Addresses.IPv6.Is4():
		return PDN{}, errors.New("an address is of the wrong IP version")
	}
	return p, nil
}
