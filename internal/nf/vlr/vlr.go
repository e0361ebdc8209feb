// Package vlr is the VLR that an MME embeds when there is no MSC. It accepts every combined
// attach, has a service centre for SMS, and takes no calls. The MME knows who is attached
// and where, so the VLR keeps no record of a UE.
package vlr

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/nf/shared/smsc"
	"github.com/keyhop/keyhop/internal/node"
)

// lac is a location area code that no cell should broadcast (TS 23.272 C.4.2). A phone that
// moves to GSM or UMTS then always updates its location there, and its TMSI is never looked up.
const lac ident.LAC = 0xfffd

// VLR is a running VLR. As a node.Node it is its service centre.
type VLR struct {
	node.Node
	env     *node.Env
	centre  *smsc.Centre
	mme     sgs.Handler
	numbers *smsc.Numbers // nil if the HSS is a directory
}

var _ sgs.VLR = (*VLR)(nil)

// Start returns a VLR for the subscribers of an HSS.
func Start(env *node.Env, cfg smsc.Config, home ident.PLMN, hss s6a.HSS) (*VLR, error) {
	v := &VLR{env: env}
	directory, ok := hss.(s6a.Directory)
	if !ok {
		v.numbers = smsc.NewNumbers()
		directory = v.numbers
	}
	centre, err := smsc.Start(env, cfg, home, phones{v}, directory)
	v.Node, v.centre = centre, centre
	return v, err
}

// SetHandler implements sgs.VLR.
func (v *VLR) SetHandler(h sgs.Handler) { v.mme = h }

// TakesCalls implements sgs.VLR.
func (*VLR) TakesCalls() bool { return false }

// UpdateLocation implements sgs.VLR.
func (v *VLR) UpdateLocation(req sgs.LocationUpdate, done func(sgs.Location, error)) {
	v.numbers.Learn(req.IMSI, req.MSISDN)
	location := sgs.Location{LAI: ident.LAI{PLMN: req.TAI.PLMN, LAC: lac}}
	if req.NoValidTMSI || req.OldLAI != location.LAI {
		location.Identity = nas.MobileIdentity{TMSI: new(ident.TMSI(v.env.Rand.Uint64() % registration.TMSISpace))}
	}
	v.env.Loop.Post(func() {
		done(location, nil)
		v.centre.Alert(req.IMSI)
	})
}

// ConfirmIdentity implements sgs.VLR.
func (*VLR) ConfirmIdentity(ident.IMSI) {}

var errDetached = errors.New("the phone has detached")

// DetachEPS implements sgs.VLR.
func (v *VLR) DetachEPS(imsi ident.IMSI, _ sgsap.EPSDetachType) {
	v.centre.Disconnected(imsi, errDetached)
}

// DetachIMSI implements sgs.VLR.
func (v *VLR) DetachIMSI(imsi ident.IMSI, _ sgsap.IMSIDetachType) {
	v.centre.Disconnected(imsi, errDetached)
}

// AnswerPaging implements sgs.VLR.
func (v *VLR) AnswerPaging(ue sgs.UE, _ sgsap.Service, _ sgsap.EMMMode) { v.centre.Reached(ue.IMSI) }

// RejectPaging implements sgs.VLR.
func (v *VLR) RejectPaging(imsi ident.IMSI, why sgsap.Cause) {
	if why != sgsap.CauseUEUnreachable {
		v.centre.Absent(imsi, errors.New("the phone is not attached for SMS"))
		return
	}
	v.centre.Absent(imsi, errors.New("the phone does not answer paging"))
	v.env.Loop.Post(func() { v.mme.Alert(imsi) })
}

// ReportActivity implements sgs.VLR.
func (v *VLR) ReportActivity(imsi ident.IMSI) { v.centre.Alert(imsi) }

// ReportFallback implements sgs.VLR.
func (*VLR) ReportFallback(sgs.UE) {}

// Uplink implements sgs.VLR.
func (v *VLR) Uplink(ue sgs.UE, message []byte) {
	v.numbers.Learn(ue.IMSI, ue.MSISDN)
	v.centre.Uplink(ue.IMSI, ue.MSISDN, message)
}

// phones is the service centre's way to the UEs.
type phones struct{ *VLR }

func (p phones) Page(imsi ident.IMSI) {
	p.env.Loop.Post(func() { p.mme.Page(sgs.Paging{IMSI: imsi, Service: sgsap.ServiceSMS}) })
}

func (p phones) Downlink(imsi ident.IMSI, message []byte) {
	p.env.Loop.Post(func() { p.mme.Downlink(imsi, message) })
}

// Release does nothing, as the eNB releases a UE that has gone quiet.
func (phones) Release(ident.IMSI) {}

// Reload passes the keys that reload to the service centre.
func (v *VLR) Reload(cfg smsc.Config) { v.centre.Reload(cfg) }
