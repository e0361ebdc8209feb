package domain

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
)

func areaOf(lai ident.LAI) mobility.Area { return mobility.Area{PLMN: lai.PLMN, Code: uint16(lai.LAC)} }

// BarOwn notes a rejection that holds for this domain alone.
func (d *Domain) BarOwn(r mobility.Rejection, scope mobility.Scope) {
	d.Bar(r, scope, areaOf(d.Area.LAI()))
}

// BarBoth notes a rejection that holds for both domains. Anyone could have sent an
// unprotected one, so that leaves alone the other domain, which may be secured (4.1.1.6A).
func (d *Domain) BarBoth(r mobility.Rejection, scope mobility.Scope) {
	d.BarOwn(r, scope)
	if !r.Protected {
		return
	}
	d.Other.BarOwn(r, scope)
	if scope == mobility.USIM {
		d.Other.ForgetIdentity()
		d.Other.protocol.Deregister(mobility.ByNetwork, r.Why)
		d.Other.Advance()
	}
}

// Forbidden reports whether the domain has been shut out of an area.
func (d *Domain) Forbidden(area ident.LAI) bool { return d.Forbids(areaOf(area)) != nil }

// OutOfService says why the UE may send nothing at all, or is nil.
func (d *Domain) OutOfService() error {
	if _, ok := d.Access.Cell(); !ok {
		return mobility.ErrNoCell
	}
	if _, ok := d.Cell(); !ok {
		return mobility.Failure("the cell does not offer the " + d.ID.String() + " domain")
	}
	return d.BarredIn(areaOf(d.Area.LAI()))
}

// Obstacle says why the UE may not ask for service, or is nil.
func (d *Domain) Obstacle() error {
	switch why := d.OutOfService(); {
	case why != nil:
		return why
	case d.Congestion.Running():
		return mobility.Failure("the network is congested (a back-off timer is running)")
	case d.Retry.Running() && !d.AtHome():
		return errRetrying
	}
	return nil
}

const errRetrying = mobility.Failure("the last attempt to register failed, and its timer is running")

// MayRegister reports whether nothing holds an attach or update back.
func (d *Domain) MayRegister() bool { return d.Wanted && !d.Retry.Running() && d.Obstacle() == nil }

// MayEnrol reports whether a first registration may start, which needs a connection of its own.
func (d *Domain) MayEnrol() bool { return d.MayRegister() && d.Conn.Link == mobility.Idle }

// Stalled says why no procedure runs and none can start, or is nil.
func (d *Domain) Stalled() error {
	switch why := d.Obstacle(); {
	case d.ProcedureTimer.Running(), d.Conn.Challenge.Deadline.Running():
		return nil
	case why == nil && d.Retry.Running():
		return errRetrying
	default:
		return why
	}
}
