package rnc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security/termination"
)

// startIssuer loads the release keys, so that this run can release the UEs of earlier ones.
func (r *RNC) startIssuer() error {
	if r.cfg.TerminationAuth == termination.Off {
		return nil
	}
	file, err := r.holdKeyFile()
	if err != nil {
		return err
	}
	r.keyFile = file.String()
	state, err := file.open(r.env.Rand, r.cfg.TerminationKeyBits)
	if err != nil {
		return err
	}
	config := termination.Config{RNC: r.cfg.ID, Function: r.cfg.TerminationAuth, Save: file.save}
	for _, mask := range r.cfg.GroupMasks {
		config.Masks = append(config.Masks, termination.Mask(mask))
	}
	if r.issuer, err = termination.NewIssuer(config, state); err == nil && len(r.issuer.Lost()) > 0 {
		r.restarting = r.env.Loop.After(restartTime, r.forgetOldRuns)
	}
	return err
}

func (r *RNC) forgetOldRuns() {
	for len(r.issuer.Lost()) > keptEpochs {
		if err := r.issuer.ForgetOldest(); err != nil {
			r.env.Log.Warn("key-file-failed", "cause", err)
			return
		}
	}
}

// allocateURNTI returns an unused U-RNTI, with release codes whose keys are on disk.
func (r *RNC) allocateURNTI() (termination.Grant, error) {
	for r.issuer == nil {
		if urnti := r.cfg.ID.URNTI(ident.SRNTI(r.random.Uint32())); r.byURNTI[urnti] == nil {
			return termination.Grant{URNTI: urnti}, nil
		}
	}
	allocation, err := r.issuer.Assign()
	if err == nil && r.byURNTI[allocation.URNTI] != nil { // A UE from LTE has it, from allocateShortURNTI.
		return r.allocateURNTI()
	}
	if !errors.Is(err, termination.ErrEpochsFull) {
		return allocation, err
	}
	// The oldest epoch's U-RNTIs are needed again, so its UEs are released. If it belongs to
	// an earlier run, every run since has released them already.
	oldest, _ := r.issuer.Oldest()
	for _, u := range r.sortedUEs() {
		if oldest.Has(u.urnti()) {
			u.release(viaAny, reasonInactivity)
			u.forget()
		}
	}
	if err := r.issuer.ForgetOldest(); err != nil {
		return allocation, err
	}
	return r.issuer.Assign()
}

// sendableCodes withholds plain codes, which are the keys themselves, until ciphering has started.
func (u *ue) sendableCodes(allocation termination.Grant) []termination.MaskCode {
	if u.rnc.cfg.TerminationAuth == termination.Plain && !u.link.Ciphered() {
		return nil
	}
	return allocation.Codes
}

// keyOf reveals the key that releases one UE; there is none for a foreign U-RNTI.
func (r *RNC) keyOf(urnti ident.URNTI) []termination.Key {
	if r.issuer == nil {
		return nil
	}
	release, err := r.issuer.Reveal(urnti)
	if err != nil {
		return nil
	}
	return []termination.Key{release.Key}
}

// keysOf reveals a group's keys, and takes its U-RNTIs out of use.
func (r *RNC) keysOf(group termination.Group) ([]termination.Key, error) {
	if r.issuer == nil {
		return nil, nil
	}
	releases, err := r.issuer.RevealGroup(group)
	return keysIn(releases), err
}

func keysIn(releases []termination.Release) (keys []termination.Key) {
	for _, release := range releases {
		keys = append(keys, release.Key)
	}
	return keys
}

// reallocateURNTI gives the UE a new U-RNTI and release codes (TS 25.331 8.3.3). Both
// identities work until the UE uses the new one.
func (u *ue) reallocateURNTI(done func(error)) { u.enqueue(done, u.offerURNTI) }

func (u *ue) offerURNTI() procedure.Outcome {
	if !u.link.Protected() {
		return procedure.Fail(errors.New("the connection has no integrity protection"))
	}
	allocation, err := u.rnc.allocateURNTI()
	if err != nil || u.released() { // Making room for the U-RNTI may have released this UE.
		return procedure.Check(err)
	}
	u.offered, u.rnc.byURNTI[allocation.URNTI] = &allocation, u
	request := &rrc.MobilityInformation{URNTI: &allocation.URNTI, Codes: u.sendableCodes(allocation), Transaction: u.newTransaction()}
	return u.exchange(request, rrc.MobilityProcedure, func(m *rrc.Response) procedure.Outcome {
		if m.Failed {
			return u.abort(viaAny, reasonNoAnswer)
		}
		u.takeOfferedURNTI()
		return procedure.Next()
	})
}

func (u *ue) takeOfferedURNTI() {
	if u.offered != nil {
		old := u.urnti()
		delete(u.rnc.byURNTI, old)
		u.allocation, u.offered = *u.offered, nil
		u.log().Info("urnti-reallocated", "old", old)
	}
}
