package mme

import (
	"errors"
	"testing"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

func (b *bed) noKeNBCameTwice() {
	b.Helper()
	seen := map[string]bool{}
	for _, entry := range b.host.Keys {
		if entry.Name == keylog.KeNB && seen[entry.Hex] {
			b.Error("a K_eNB was derived twice")
		}
		seen[entry.Hex] = true
	}
}

func TestRekey(t *testing.T) {
	b := newBed(t)
	first, second := b.enb(1), b.enb(1)
	p := first.phone(1).attach()
	p.switchPath(second)
	waits := []func() error{b.ctl("rekey"), b.ctl("rekey")}
	for _, wait := range waits { // one after the other
		p.authenticate()
		p.secure()
		p.changeKey()
		b.must(wait())
	}
	equal(t, "the KSI", b.status(p).KSI, 2)
	p.checkPair(p.switchPath(first).SecurityContext, 2)
	p.stillServed()
}

func TestRekeyBeforeCountWraps(t *testing.T) {
	b := newBed(t, "rekey-at-count=10")
	p := b.enb(1).phone(1).attach()
	for p.lastCount < 9 {
		p.stillServed()
	}
	p.authenticate()
	p.secure()
	p.changeKey()
	equal(t, "the uplink COUNT", b.status(p).UplinkCount, 1)

	p.goIdle()
	for p.lastCount < 8 {
		p.open(p.updateRequest(eps.UpdatePeriodic, false))
		hear[*eps.TrackingAreaUpdateAccept](p)
		p.released()
	}
	p.open(p.updateRequest(eps.UpdatePeriodic, false)) // a UE that never connects is re-keyed too
	p.authenticate()
	p.secure()
	hear[*eps.TrackingAreaUpdateAccept](p)
}

func TestNoMessageIsSentOnceTheCountIsExhausted(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	u := b.mme.byIMSI[p.imsi]
	snapshot := u.current.Snapshot()
	snapshot.Downlink = nassec.MaxCount + 1
	var err error
	u.current, err = nassec.Restore(security.Network, snapshot)
	b.must(err)
	p.say(&eps.UplinkNASTransport{Container: []byte{9, 1}})
	p.released()
	b.logged("detached", "by=count-exhausted")
	b.gauge("detached_ues", 0)
}

func TestFailedKeyChangeReleasesToIdle(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	wait := b.ctl("rekey")
	p.authenticate()
	p.secure()
	expect[*s1ap.UEContextModificationRequest](p.station)
	p.send(&s1ap.UEContextModificationFailure{MMEUES1APID: p.mmeID, ENBUES1APID: p.enbID, Cause: radioCause(s1ap.CauseRadioNetworkUnspecified)})
	p.released()
	equal(t, "whether the command failed", wait() != nil, true)
	p.connect()
	p.stillServed()
	b.noKeNBCameTwice()
}

func TestConnectionLostDuringSecurityMode(t *testing.T) {
	for _, heard := range []bool{false, true} {
		b := newBed(t)
		p := b.enb(1).phone(1).attach()
		b.ctl("rekey")
		p.authenticate()
		if heard { // the UE switches, and its answer is lost
			hear[*eps.SecurityModeCommand](p)
		} else {
			expect[*s1ap.DownlinkNASTransport](p.station)
			p.partial = nil
		}
		p.goIdle().connect()
		equal(t, "the KSI", b.status(p).KSI, p.ksi().Value)
		p.stillServed()
	}
}

func TestRejectedSecurityModeKeepsTheOldKeys(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	wait := b.ctl("rekey")
	p.authenticate()
	expect[*s1ap.DownlinkNASTransport](p.station)
	p.say(&eps.SecurityModeReject{Cause: eps.EMMSecurityModeRejected})
	equal(t, "whether the command failed", errors.Is(wait(), errSecurityMode), true)
	p.stillServed()
}

func TestFailedReauthenticationDetaches(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	b.ctl("rekey")
	hear[*eps.AuthenticationRequest](p)
	p.say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
	hear[*eps.AuthenticationReject](p)
	p.released()
	b.gauge("gateway_sessions", 0)
	b.drains()
}

func TestUpdateThatCrossesSecurityModeIsAnsweredUnderTheNewKeys(t *testing.T) {
	b := newBed(t)
	p := b.enb(1).phone(1).attach()
	wait := b.ctl("rekey")
	p.authenticate()
	p.say(p.updateRequest(eps.UpdatePeriodic, false))
	b.settle()
	p.secure()
	hear[*eps.TrackingAreaUpdateAccept](p)
	p.changeKey()
	b.must(wait())
}
