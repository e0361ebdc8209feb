package enb

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
)

// This file is for a program that drives an eNB from its own loop. Unlike the
// commands, these calls cost the same however many UEs there are.

var errNoSuchUE = errors.New("no such UE is connected to this eNB")

func (e *ENB) ueAt(pci ident.PCI, rnti ident.CRNTI) *ue {
	if c := e.cellWithPCI(pci); c != nil {
		return c.ues.Get(rnti)
	}
	return nil
}

// Release asks the MME to release a UE to idle.
func (e *ENB) Release(pci ident.PCI, rnti ident.CRNTI) error {
	u := e.ueAt(pci, rnti)
	if u == nil {
		return errNoSuchUE
	}
	u.requestRelease(causeInactivity)
	return nil
}

// Steer leaves every handover to the program, so that no UE is asked to measure. It is called before the first UE comes.
func (e *ENB) Steer() { e.steered = true }

// UseCourier is for a program whose UEs all use c too. It is called before the first UE comes.
func (e *ENB) UseCourier(c *lteuu.Courier) { e.side.Courier = c }

// HandOver moves a UE to the cell with the PCI to. done says how that ended.
func (e *ENB) HandOver(pci ident.PCI, rnti ident.CRNTI, to ident.PCI, via Route, done func(error)) {
	if u := e.ueAt(pci, rnti); u == nil {
		done(errNoSuchUE)
	} else {
		u.handOverTo(to, nil, via, done)
	}
}

// handOverTo moves the UE to the first cell that has the PCI, and is of that eNB unless enb is nil.
func (u *ue) handOverTo(pci ident.PCI, enb *ident.ENBID, via Route, done func(error)) {
	for to := range u.enb.targets {
		if to.PCI == pci && (enb == nil || to.enb == *enb) {
			u.handOver(to, via, done)
			return
		}
	}
	where := ""
	if enb != nil {
		where = fmt.Sprintf(" at eNB %d", *enb)
	}
	done(fmt.Errorf("no cell with PCI %d is known%s: see the cells command", pci, where))
}

// ShareAddress makes the eNB give peers a GTP-U address that the program holds for several eNBs.
// Its TEIDs begin with some bits of prefix, by which the program tells their tunnels apart.
func (e *ENB) ShareAddress(address netip.Addr, prefix ident.TEID, bits uint8) {
	e.gtp.Advertised, e.gtp.Prefix, e.gtp.FixedBits = address, prefix, bits
}

// Ready reports whether S1 is up with an MME, and X2 with at least the given number of eNBs.
func (e *ENB) Ready(neighbours int) bool {
	for _, n := range e.neighbours {
		if n.ready {
			neighbours--
		}
	}
	return neighbours <= 0 && len(e.candidates(origin{})) > 0
}
