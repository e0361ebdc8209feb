package domain

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// deletedLAC marks a location area as deleted (TS 23.003 4.1).
const deletedLAC ident.LAC = 0xfffe

func (d *Domain) isCS() bool { return d.ID == ident.CSDomain }

// AtHome reports whether the network knows that the UE is in its present area.
func (d *Domain) AtHome() bool { return d.Updated && d.Home != nil && *d.Home == d.Area }

// OldArea returns the area that a request names.
func (d *Domain) OldArea() ident.RAI {
	if d.Home == nil {
		return ident.RAI{PLMN: d.Area.PLMN, LAC: deletedLAC, RAC: 0xff}
	}
	return *d.Home
}

// Identity returns the identity that a request names.
func (d *Domain) Identity() nas.MobileIdentity {
	if d.TMSI == nil {
		return nas.MobileIdentity{IMSI: d.IMSI}
	}
	return nas.MobileIdentity{TMSI: d.TMSI}
}

// OldSignature returns the P-TMSI signature, which counts only with its P-TMSI (4.7.1.3).
func (d *Domain) OldSignature() *umts.PTMSISignature {
	if d.TMSI == nil {
		return nil
	}
	return d.Signature
}

// TMSIText returns the temporary identity for an event or a status.
func (d *Domain) TMSIText() string {
	if d.TMSI == nil {
		return ""
	}
	return fmt.Sprintf("%08x", uint32(*d.TMSI))
}

// Assign takes an area and the temporary identity for it, which may be nil.
func (d *Domain) Assign(area ident.RAI, tmsi *ident.TMSI) {
	if tmsi != nil && *tmsi == ident.NoTMSI {
		tmsi = nil
	}
	d.Home, d.TMSI = &area, tmsi
	d.publishIdentity()
	d.SaveSoon()
}

var coreKinds = [...]string{ident.CSDomain: "msc", ident.PSDomain: "sgsn"}

// RefusesCore reports whether a message comes from a core that takes no detach code while
// the setting fallback is refuse. The UE then detaches locally and avoids the area.
func (d *Domain) RefusesCore(in Received) bool {
	if !in.Protected || !d.invitationIsDue(in.Message) {
		return false
	}
	err := d.Termination.Admit(mobility.Core{Kind: coreKinds[d.ID], ID: d.Area.PLMN}, in.Message.Extras(), d.Access.Ciphered(d.ID))
	if err != nil {
		d.BarOwn(mobility.Rejection{Why: err, Protected: true}, mobility.ThisArea)
		d.Abandon(err)
		d.ForgetIdentity()
		d.protocol.Deregister(mobility.Locally, err)
	}
	return err != nil
}

// invitationIsDue reports whether m is where a core would invite a detach code: it gives
// a temporary identity, or registers a UE that has none and so has agreed no code.
func (d *Domain) invitationIsDue(m umts.Message) bool {
	switch m := m.(type) {
	case *umts.LocationUpdatingAccept:
		return m.Identity != nil || d.TMSI == nil
	case *umts.AttachAccept:
		return m.PTMSI != nil || d.TMSI == nil
	case *umts.RoutingAreaUpdateAccept:
		return m.PTMSI != nil
	case *umts.TMSIReallocationCommand, *umts.PTMSIReallocationCommand:
		return true
	}
	return false
}

// Confirm answers the message whose identity has been assigned, with the code that will authenticate a detach.
func (d *Domain) Confirm(accept, complete umts.Message) {
	if d.TMSI != nil && d.Conn.Secured {
		d.OfferDetachCode(&d.DetachKey, mobility.Assignment{
			Accept: accept.Extras(), Complete: complete.Extras(), TMSI: *d.TMSI, Ciphered: d.Access.Ciphered(d.ID),
		})
	}
	d.Send(complete)
}

func (d *Domain) publishIdentity() {
	var id *utra.Identity
	if d.TMSI != nil && d.Home != nil {
		id = &utra.Identity{TMSI: *d.TMSI, RAI: *d.Home}
	}
	d.Access.SetIdentity(d.ID, id)
}

// ForgetIdentity deletes the temporary identity, its area and the key set.
func (d *Domain) ForgetIdentity() {
	d.TMSI, d.Home, d.Updated = nil, nil, false
	d.DeleteKeys()
	d.publishIdentity()
	d.SaveSoon()
}

// Flush calls done once the RNC has all that was sent, unless the procedure
// that is running now has ended by then.
func (d *Domain) Flush(done func()) {
	procedure := d.ProcedureTimer
	flush := func(then func()) {
		d.Access.Flush(func() {
			d.Env.Loop.Post(func() {
				if procedure.Running() {
					then()
					d.Advance()
				}
			})
		})
	}
	// The first wait also ends if the other domain's detach ends the RRC
	// connection. An initial message that crossed that release goes on a new one.
	flush(func() { flush(done) })
}
