package epsnas

import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/iface/edrx"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/state"
)

// powerSaving is what the network granted at the last attach or update (TS 24.301 5.3.11, 5.3.12).
type powerSaving struct {
	activeTime *nas.GPRSTimer // nil without power saving mode
	drx        *nas.ExtendedDRX
	t3324      *loop.Timer
	power      powerState
}

type powerState uint8

const (
	awake powerState = iota
	asleep
)

var powerStates = state.Declare("UE: power saving mode (TS 24.301 5.3.11)",
	state.Named(awake, "Awake").To(asleep, "T3324 expires"),
	state.Named(asleep, "Asleep").To(awake, "the UE connects, or is deregistered"),
)

// PowerSavingStatus is what the network has granted.
type PowerSavingStatus struct {
	ActiveTime string `json:"active_time,omitempty"`
	Period     string `json:"period,omitempty"`
	EDRX       string `json:"edrx,omitempty"`
	Asleep     bool   `json:"asleep,omitempty"`
}

func (c *Config) powerSavingRequest() (activeTime *nas.GPRSTimer, period *nas.GPRSTimer3, drx *nas.ExtendedDRX) {
	if c.PSM {
		activeTime = new(nas.NewGPRSTimer(c.PSMActiveTime))
	}
	if c.PSM && c.PSMPeriod > 0 {
		period = new(nas.NewGPRSTimer3(c.PSMPeriod))
	}
	if c.EDRXCycle > 0 {
		drx = new(nas.NewExtendedDRX(c.EDRXCycle, c.EDRXWindow))
	}
	return activeTime, period, drx
}

// takePowerSaving notes the IEs of an accept. What the UE did not ask for, it does not use.
func (u *UE) takePowerSaving(activeTime *nas.GPRSTimer, drx *nas.ExtendedDRX) {
	u.saving.activeTime, u.saving.drx = nil, nil
	if u.cfg.PSM {
		u.saving.activeTime = activeTime
	}
	if u.cfg.EDRXCycle > 0 {
		u.saving.drx = drx
	}
}

// startActiveTime starts T3324 as the UE goes idle. A UE that the network has yet to hear from stays awake.
func (u *UE) startActiveTime() {
	if u.saving.activeTime == nil {
		return
	}
	if d, granted := u.saving.activeTime.Duration(); granted {
		u.Start(&u.saving.t3324, d, func() {
			if u.state == Registered && !u.mustUpdate() {
				powerStates.Move(u.Env, &u.saving.power, asleep)
				u.Info("asleep")
			}
		})
	}
}

func (u *UE) wakeUp() {
	u.saving.t3324.Stop()
	powerStates.Move(u.Env, &u.saving.power, awake)
}

// staysAsleep reports whether a sleeping UE has nothing to wake for. A new area is no reason, as its radio is off.
func (u *UE) staysAsleep() bool {
	return u.saving.power == asleep && u.Due == mobility.NoUpdate && !u.needsService()
}

// hearsPaging reports whether an idle UE's receiver is on.
func (u *UE) hearsPaging() bool {
	if u.saving.power == asleep {
		return false
	}
	if u.saving.drx == nil || u.GUTI == nil {
		return true
	}
	now := u.Env.Loop.Now()
	opens, _ := edrx.Window(now, u.GUTI.MTMSI, *u.saving.drx)
	return !opens.After(now)
}

func (u *UE) powerSavingStatus() (s PowerSavingStatus) {
	if t := u.saving.activeTime; t != nil {
		s.ActiveTime, s.Period, s.Asleep = t.String(), u.Period.String(), u.saving.power == asleep
	}
	if drx := u.saving.drx; drx != nil {
		s.EDRX = drx.String()
	}
	return s
}
