package iucore

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/security/utran"
)

// This file is what a domain needs to move a UE from or to another radio system (TS 25.413 8.6 to 8.10).

// ErrUnknownRNC says that a relocation's target is not connected.
var ErrUnknownRNC = errors.New("the target RNC is not connected")

// Arrival is the domain's side of a connection that waits for a UE from another system.
type Arrival interface {
	// Receive takes every message but those of Iu release.
	Receive(ranap.Message)
	// Lost says that the connection ended first.
	Lost(why error)
}

// Target is where a UE is expected, and with what.
type Target struct {
	RNC  ident.RNCID
	Area ident.RAI
	IMSI ident.IMSI
	Keys utran.KeySet
}

// Expect opens a connection with a Relocation Request, to which it adds the identities and keys.
func (n *Core) Expect(t Target, request *ranap.RelocationRequest, a Arrival) (*Conn, error) {
	rncs := n.servedRNCs()
	i := slices.IndexFunc(rncs, func(r *rnc) bool { return r.id == ident.GlobalRNCID{PLMN: t.Area.PLMN, RNC: t.RNC} })
	if i < 0 || n.stopped {
		return nil, fmt.Errorf("%w: RNC %d", ErrUnknownRNC, t.RNC)
	}
	const byCore = 1 << 23 // TS 25.413 9.2.1.38
	n.lastConnID = (n.lastConnID + 1) % byCore
	c := &Conn{Area: t.Area, core: n, rnc: rncs[i], id: byCore | n.lastConnID, arrival: a,
		identity: identity{imsi: t.IMSI, ksi: t.Keys.KSI}, keys: t.Keys, keysEpoch: n.withdrawals.Epoch(t.IMSI), named: true}
	c.enter(awaitingUE)
	keys := c.securityModeCommand()
	request.PermanentNASUEID, request.CNDomainIndicator, request.IuSigConId = new(iu.IMSI(t.IMSI)), iu.Domain(n.domain.ID), c.id
	request.IntegrityProtectionInformation, request.EncryptionInformation = &keys.IntegrityProtectionInformation, keys.EncryptionInformation
	first, err := ranap.Append(nil, request)
	if err == nil {
		c.link, err = n.service.Connect(c.rnc.address, first, connHandler{c})
	}
	if err != nil {
		return nil, err
	}
	c.rnc.conns[c] = struct{}{}
	n.connections++
	return c, nil
}

// Prepared checks the algorithms that the target RNC chose.
func (c *Conn) Prepared(ack *ranap.RelocationRequestAcknowledge) error {
	if ack.ChosenIntegrityProtectionAlgorithm == nil {
		return errors.New("the RNC chose no integrity algorithm")
	}
	return c.useAlgorithms(*ack.ChosenIntegrityProtectionAlgorithm, ack.ChosenEncryptionAlgorithm)
}

// Arrived joins an expected connection, with its RABs, to its Subscriber.
func (c *Conn) Arrived(rabs []RABID) error {
	if err := c.join(); err != nil {
		return err
	}
	c.arrival = nil
	for _, id := range rabs {
		c.setEstablished(id, true)
	}
	return nil
}

// Replay handles a message that an Arrival held back until the UE was registered.
func (c *Conn) Replay(msg ranap.Message) { c.receive(msg) }

// SendRANAP sends a message of a relocation, unless the connection is ending.
func (c *Conn) SendRANAP(msg ranap.Message) {
	if c.isOpen() {
		c.send(msg)
	}
}

// ReleaseFor releases the connection, and gives the RNC a cause other than normal release.
func (c *Conn) ReleaseFor(cause ranap.CauseRadioNetwork, why error) {
	c.release(iu.RadioCause(cause), why)
}

// IdentifyAs takes another node's word for who an unauthenticated UE is. The UE has just derived its keys, so they are new.
func (c *Conn) IdentifyAs(s *Subscriber) {
	c.identity.imsi, c.identity.tmsi, c.keyStatus = s.IMSI, 0, ranap.KeyStatusNew
}

// MoveIn gives a subscriber the keys that it brings from another node. The HSS has not yet been told of the move.
func (s *Subscriber) MoveIn(keys utran.KeySet) {
	s.replaceKeys(keys)
	s.atHSS = false
	if keys.Valid() {
		s.core.logKeys(s.IMSI, keys)
	}
}
