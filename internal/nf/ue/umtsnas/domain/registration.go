package domain

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
)

// deletedLAC marks a location area as deleted (TS 23.003 4.1).
const deletedLAC ident.LAC = 0xfffe

// registration is what the network has assigned.
type registration struct {
	// TMSI is the TMSI or P-TMSI, and Home the area that the UE is registered in. Each may be nil.
	TMSI *ident.TMSI
	Home *ident.RAI
	// Updated says that the update status is U1 or GU1.
	Updated bool

	detachKey mobility.DetachKey
}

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

// Identify answers an Identity Request (4.3.3, 4.7.8).
func (d *Domain) Identify(kind nas.IdentityType) nas.MobileIdentity {
	return mobility.Identify(kind, d.IMSI, d.IMEISV, d.TMSI)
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
	d.save()
}

var coreKinds = [...]string{ident.CSDomain: "msc", ident.PSDomain: "sgsn"}

// RefusesCore leaves the area, and reports true, if a message shows a core that fallback=refuse rules out.
func (d *Domain) RefusesCore(in Received) bool {
	if !in.Protected || !d.invitationIsDue(in.Message) {
		return false
	}
	err := d.Termination.Admit(mobility.Core{Kind: coreKinds[d.ID], ID: d.Area.PLMN}, in.Message.Extras(), d.Access.Ciphered(d.ID))
	if err != nil {
		d.Bar(Rejection{Cause: err, Protected: true}, LocationArea)
		d.Abandon(err)
		d.ForgetIdentity()
		d.protocol.Deregister(Locally, err)
	}
	return err != nil
}

// invitationIsDue reports whether m gives a temporary identity, or registers a UE that has none, and so no code.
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
		before := d.detachKey
		agreed := d.detachKey.Offer(mobility.Assignment{
			Accept: accept.Extras(), Complete: complete.Extras(), TMSI: *d.TMSI, Ciphered: d.Access.Ciphered(d.ID),
		}, d.Termination, d.Env.Rand)
		if agreed {
			d.Info("detach-code-agreed", "function", d.Termination.Function.String())
		}
		if d.detachKey != before {
			d.save()
		}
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
	d.TMSI, d.Home, d.Updated, d.retained = nil, nil, false, false
	d.Access.SetKeys(d.ID, utran.KeySet{})
	d.publishIdentity()
	d.save()
}

// TakeInformation notes what MM Information or GMM Information says.
func (d *Domain) TakeInformation(full, short *nas.NetworkName) {
	d.NetworkName = mobility.NetworkName(d.NetworkName, full, short)
}

// SignDetach adds the detach key, if a code was given, to m and then calls
// send, if the message is still due.
func (d *Domain) SignDetach(m detachauth.Message, due func() bool, send func()) {
	d.detachKey.Spend(d.Save, func(key termination.Key) {
		if due() {
			detachauth.SetKey(m, key)
			send()
		}
	})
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
