package domain

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// restraint is what keeps a UE from turning to the network.
type restraint struct {
	// Attempts counts the failures of a location update, or of an attach or routing area update.
	Attempts uint8
	// Retry is the pause between them.
	Retry *loop.Timer

	barring mobility.Barring[ident.LAI]
	// congestion is T3246 or T3346.
	congestion *loop.Timer
	// admission says that a registration waits for its turn, or for the state file.
	admission bool
	waitLimit *loop.Timer
}

// Rejection is what all the reject messages, and a network's detach, have in common.
type Rejection struct {
	Cause     error
	BackOff   *nas.GPRSTimer
	Protected bool
}

// Scope is what a rejection shuts the UE out of.
type Scope uint8

// One of the first three, with or without BothDomains.
const (
	USIM Scope = 1 << iota
	PLMN
	LocationArea
	BothDomains
)

// Bar notes a rejection. One that anyone could have sent holds for a limited
// time (4.1.1.6A), and never for the other domain, which may be secured.
func (d *Domain) Bar(r Rejection, scope Scope) {
	ban := mobility.Ban{Cause: r.Cause, Lasting: r.Protected}
	switch b := &d.barring; {
	case scope&USIM != 0:
		b.USIM = ban
	case scope&PLMN != 0 && (r.Protected || !mobility.IsHome(d.Area.PLMN, d.IMSI)):
		b.ForbidPLMN(d.Area.PLMN, ban)
	default:
		b.ForbidArea(d.Area.LAI(), ban)
	}
	d.Attempts = 0
	switch other := d.Other; {
	case !r.Protected && !d.barring.T3247.Running():
		d.Start(&d.barring.T3247, mobility.UpToTwice(d.Env.Rand, d.Timers.T3247), d.barring.Expire)
	case r.Protected && scope&BothDomains != 0:
		other.Bar(r, scope&^BothDomains)
		if scope&USIM != 0 {
			other.ForgetIdentity()
			other.protocol.Deregister(ByNetwork, r.Cause)
			other.Advance()
		}
	}
}

// Forbidden reports whether the domain has been shut out of an area.
func (d *Domain) Forbidden(area ident.LAI) bool { return d.barring.Forbids(area.PLMN, area) != nil }

// BackOff reports whether a reject for congestion has a timer, and starts it.
func (d *Domain) BackOff(r Rejection) bool {
	if r.BackOff == nil {
		return false
	}
	wait, active := r.BackOff.Duration()
	if !active || wait == 0 {
		return false
	}
	if !r.Protected {
		wait = mobility.UpToTwice(d.Env.Rand, d.Timers.T3346)
	}
	d.Attempts = 0
	d.Start(&d.congestion, wait, nil)
	return true
}

// OutOfService says why the UE may send nothing at all, or is nil.
func (d *Domain) OutOfService() error {
	if _, ok := d.Access.Cell(); !ok {
		return Failure("no cell is in range")
	}
	if _, ok := d.Cell(); !ok {
		return Failure("the cell does not offer the " + d.ID.String() + " domain")
	}
	return d.barring.Reason(d.Area.PLMN, d.Area.LAI())
}

// Obstacle says why the UE may not ask for service, or is nil.
func (d *Domain) Obstacle() error {
	switch why := d.OutOfService(); {
	case why != nil:
		return why
	case d.congestion.Running():
		return Failure("the network is congested (a back-off timer is running)")
	case d.Retry.Running() && !d.AtHome():
		return errRetrying
	}
	return nil
}

const errRetrying = Failure("the last attempt to register failed, and its timer is running")

// MayRegister reports whether nothing holds an attach or update back.
func (d *Domain) MayRegister() bool { return d.Wanted && !d.Retry.Running() && d.Obstacle() == nil }

// StopHoldingBack lets a command through at once, whatever the network said before.
func (d *Domain) StopHoldingBack() {
	d.Retry.Stop()
	d.congestion.Stop()
	d.barring.Lift()
}

// Enrol calls start when the UE's turn has come and its keys are off the disk,
// if it may still register then.
func (d *Domain) Enrol(start func()) {
	if d.admission {
		return
	}
	d.admission = true
	ready := func() bool { return d.MayRegister() && d.Conn.Link == Idle }
	d.Admit(func() {
		if !ready() {
			d.admission = false
			return
		}
		d.withdrawKeys(func() {
			if d.admission = false; ready() && !d.onDisk {
				start()
			}
			d.Advance()
		})
	})
}

// LimitWait answers, through giveUp, the commands whose procedure cannot even start.
func (d *Domain) LimitWait(waiting func() bool, giveUp func(why error)) {
	if d.waitLimit.Running() || !waiting() {
		return
	}
	d.Start(&d.waitLimit, d.Timers.T3310, func() {
		switch why := d.Obstacle(); {
		case d.ProcedureTimer.Running(), d.Conn.Challenge.Deadline.Running():
		case why != nil:
			giveUp(why)
		case d.Retry.Running():
			giveUp(errRetrying)
		}
	})
}

// IsProtocolError names the causes after which another attempt is pointless (4.4.4.9 g, 4.7.3.1.5 d).
func IsProtocolError[Cause umts.MMCause | umts.GMMCause](cause Cause) bool {
	switch umts.MMCause(cause) {
	case umts.MMSemanticallyIncorrectMessage, umts.MMInvalidMandatoryInformation,
		umts.MMMessageTypeNonExistent, umts.MMIENonExistent, umts.MMProtocolError:
		return true
	}
	return false
}
