package rnc_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

var (
	states   = []string{"cell-dch", "cell-fach", "cell-pch", "ura-pch"}
	everyone = termination.Group{Mask: termination.All}
	// steady keeps UEs in the state that they are put in.
	steady = []string{"timers.dch=0", "timers.fach=0"}
)

// crowd connects and secures n more phones, and spreads them over the given states.
func (r *rig) crowd(n int, states ...string) []*phone {
	r.Helper()
	for range n {
		r.addPhone()
	}
	phones := r.phones[len(r.phones)-n:]
	r.await("camped", phones, func(p *phone) bool { _, ok := p.Cell(); return ok })
	for _, p := range phones {
		p.open(ps)
	}
	r.await("connected", phones, func(p *phone) bool { return p.iu(ps) != nil })
	for _, p := range phones {
		p.iu(ps).commandSecurity(p.authenticate(ps), true)
	}
	r.await("secured", phones, func(p *phone) bool { return p.iu(ps).secured > 0 })
	for i, p := range phones {
		r.BeginThen(r.Must, "state", "imsi="+string(p.imsi), "to="+states[i%len(states)])
	}
	r.Wait(time.Second)
	return phones
}

func (r *rig) await(what string, phones []*phone, done func(*phone) bool) {
	r.Helper()
	r.Until(what, func() bool {
		for len(phones) > 0 && done(phones[0]) {
			phones = phones[1:]
		}
		return len(phones) == 0
	})
}

func (r *rig) idlePhones() (n int) {
	for _, p := range r.phones {
		if p.idle() {
			n++
		}
	}
	return n
}

// overhear collects the keys that releases reveal on the common channels, and counts those messages.
func (r *rig) overhear() (keys *[]termination.Key, messages *int) {
	keys, messages = new([]termination.Key), new(int)
	r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
		pdu := slices.Clone(f.PDU)
		if f.Channel == air.UMTSCCCH {
			pdu, _ = umtsrlc.ReadUM(pdu, nil)
		}
		switch m, _ := rrc.Decode(f.Direction, f.Channel, pdu); m := m.(type) {
		case *rrc.CommonRelease:
			*keys, *messages = append(*keys, m.Keys...), *messages+1
		case *rrc.Paging:
			*keys, *messages = append(*keys, m.Keys...), *messages+min(1, len(m.Releases))
		}
		return true
	})
	return keys, messages
}

// forgeReleases tries keys on every way to address the phone from a common channel.
func (p *phone) forgeReleases(keys []termination.Key) {
	urnti := p.urnti()
	for _, mask := range []termination.Mask{termination.One, 1, 4, 8, 17, 31, termination.All} {
		group := termination.Group{URNTI: urnti, Mask: mask}
		for _, keys := range append(slices.Collect(slices.Chunk(keys, 8)), nil) {
			p.forge(air.UMTSCCCH, &rrc.CommonRelease{Groups: []termination.Group{group}, Keys: keys})
			p.forge(air.UMTSPCCH, &rrc.Paging{Releases: []rrc.ReleaseRecord{{Group: group}}, Keys: keys})
		}
	}
}

func TestOneForgedMessageReleasesEveryoneUnlessAuthenticated(t *testing.T) {
	for auth, want := range map[termination.Function]int{termination.Off: 100, termination.KASUMI: 0, termination.Plain: 0} {
		r := newRig(t, 1, setup{auth: auth, rnc: steady})
		r.crowd(100, states...)[0].forge(air.UMTSPCCH, &rrc.Paging{Releases: []rrc.ReleaseRecord{{Group: everyone}}})
		if got := r.idlePhones(); got != want || r.Count("ue", "release-refused") != 100-want {
			t.Errorf("%v: %d UEs went idle, want %d", auth, got, want)
		}
	}
}

func TestRevealedKeysReleaseNobodyElse(t *testing.T) {
	for seed := range max(8, *seeds/10) {
		auth, bits := termination.KASUMI+termination.Function(seed%2), 64<<(seed/2%2)
		r := newRig(t, seed, setup{auth: auth, rnc: append([]string{fmt.Sprint("termination-key-bits=", bits)}, steady...)})
		heard, _ := r.overhear()
		r.crowd(3, states...)
		r.Do("release-group") // an earlier genuine release of all
		r.Wait(time.Second)
		phones := r.crowd(40, states...)
		group := termination.Group{URNTI: phones[r.Rand.IntN(40)].urnti(), Mask: 4}
		stay := slices.DeleteFunc(slices.Clone(phones), func(p *phone) bool { return group.Has(p.urnti()) })
		r.Do("release-group", "urnti="+group.URNTI.String(), "mask=4", "via="+[]string{"ccch", "paging"}[r.Rand.IntN(2)])
		r.Do("release", "imsi="+string(stay[0].imsi), "via=ccch") // the intruder's own subscription
		r.Wait(time.Second)
		stay[0].secure(ps) // and it comes back, beside a newcomer
		stay = append(stay, r.crowd(1, "cell-pch")...)
		if idle := r.idlePhones(); idle != len(r.phones)-len(stay) || len(*heard) < 3 || (*heard)[0].Bits() != bits {
			t.Fatalf("%d UEs are idle after the genuine releases, which revealed %d keys", idle, len(*heard))
		}

		guess, _ := termination.NewKey(r.radioHost.Env.Rand, bits)
		keys := append(slices.Clone(*heard), guess)
		for _, p := range stay {
			p.forgeReleases(keys)
			if p.idle() {
				t.Fatalf("%v: %s obeyed a forgery", auth, p.imsi)
			}
		}
	}
}

func TestAGenuineReleaseWorksInEachStateOnEachChannel(t *testing.T) {
	for _, auth := range []termination.Function{termination.Off, termination.KASUMI, termination.Plain} {
		for _, state := range states {
			for _, via := range []string{"dcch", "ccch", "paging"} {
				r := newRig(t, 1, setup{auth: auth, rnc: steady})
				phones := r.crowd(2, state)
				err := r.Ctl("release", "imsi="+string(phones[0].imsi), "via="+via)()
				if via == "dcch" && strings.HasSuffix(state, "pch") {
					must.FailSaying(t, err, "has no DCCH")
					continue
				}
				r.Wait(time.Second)
				if r.Count("ue", "rrc-released", "state="+state, "channel="+via) != 1 || phones[1].idle() || !phones[0].iu(ps).Closed || len(r.rnc.UEs()) != 1 {
					t.Errorf("%v, %s, %s: %v", auth, state, via, err)
				}
			}
		}
	}
}

// Before the security mode procedure, DCCH is as open as the common channels.
func TestAReleaseOnDCCHNeedsTheKeyToo(t *testing.T) {
	for auth, released := range map[termination.Function]bool{termination.Off: true, termination.KASUMI: false} {
		_, p := camped(t, 1, setup{auth: auth})
		p.connect(ps)
		p.forgeDedicated(&rrc.MobilityInformation{URNTI: new(p.urnti() + 1)}) // which would leave it without codes
		p.forgeDedicated(&rrc.Release{})
		tester.Equal(t, "whether the UE is idle with "+auth.String(), p.idle(), released)
	}
}

func TestANewURNTIComesWithNewCodes(t *testing.T) {
	r := newRig(t, 1, setup{auth: termination.KASUMI, rnc: steady})
	p := r.crowd(1, "cell-fach")[0]
	old := p.urnti()
	r.Do("reallocate-urnti")
	// Anyone can have the RNC reveal the key of a U-RNTI that it no longer knows.
	heard, _ := r.overhear()
	for _, urnti := range []ident.URNTI{old, p.urnti(), p.urnti() + 1} { // a former, the present and a future one
		pdu := must.Get(rrc.Encode(air.Uplink, air.UMTSCCCH, &rrc.CellUpdate{URNTI: urnti}, false))
		r.InjectUDP(sim.Packet{From: r.radioAddress, To: cellAir[0], Payload: air.UMTSFrame{Channel: air.UMTSCCCH, PDU: pdu}.Append(nil)})
	}
	r.Wait(time.Second)
	p.forgeReleases(*heard)
	if len(*heard) != 1 || p.idle() || p.urnti() == old {
		t.Fatalf("%d keys were revealed, and the UE is %+v", len(*heard), p.Status())
	}
	r.Do("release")
	r.Until("idle", p.idle)
}

func TestAPlainCodeIsSentOnlyCiphered(t *testing.T) {
	for ciphering, codes := range map[string]int{"uea1": 4, "uea0": 0} {
		r := newRig(t, 1, setup{auth: termination.Plain, rnc: []string{"ciphering=" + ciphering}})
		var seen []byte
		r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool { seen = append(seen, f.PDU...); return true })
		p := r.campedPhone()
		p.connect(cs)
		tester.Equal(t, "the codes in RRC CONNECTION SETUP", p.Status().Codes, 0)
		p.secure(ps)
		tester.Equal(t, "the codes held with "+ciphering, p.Status().Codes, codes)
		heard, _ := r.overhear()
		r.Do("release", "via=ccch")
		r.Until("idle", p.idle)
		for shift := range 8 { // PER does not align it
			var shifted []byte
			for i := range len(seen) - 1 {
				shifted = append(shifted, seen[i]<<shift|seen[i+1]>>(8-shift))
			}
			if bytes.Contains(shifted, (*heard)[0].Bytes()[:4]) {
				t.Errorf("%s: the key was on the air before the release", ciphering)
			}
		}
	}
}

func TestEndsWithAndWithoutTheExtensionWorkTogether(t *testing.T) {
	for name, s := range map[string]setup{
		"old UE":      {auth: termination.KASUMI, plainUE: true},
		"old network": {auth: termination.KASUMI, rnc: []string{"termination-auth=off"}},
		"other code":  {auth: termination.KASUMI, rnc: []string{"termination-auth=plain"}},
	} {
		r := newRig(t, 1, s)
		phones := r.crowd(4, states...)
		tester.Equal(t, name+": whether the UE holds codes", phones[0].Status().Codes > 0, name == "other code")
		r.Do("release", "imsi="+string(phones[0].imsi))
		r.Do("release-group")
		r.await(name, phones, (*phone).idle)
	}
}

func withKeyFile(t *testing.T, seed uint64) (_ *rig, path string) {
	path = filepath.Join(t.TempDir(), "rnc.keys")
	return newRig(t, seed, setup{auth: termination.KASUMI, rnc: append([]string{"key-file=" + path}, steady...)}), path
}

func (r *rig) restartRNC(down time.Duration) {
	r.Helper()
	r.rncHost.Kill()
	r.Wait(down)
	r.Must(r.startRNC())
}

func TestOneMessageACellReleasesAllAfterARestart(t *testing.T) {
	for _, down := range []time.Duration{0, 5 * time.Second} {
		r, _ := withKeyFile(t, 1)
		phones := r.crowd(1000, "cell-pch", "ura-pch")
		_, messages := r.overhear()
		r.restartRNC(down)
		began := r.Loop.Now()
		r.await("idle", phones, (*phone).idle)
		took := r.Loop.Now().Sub(began)
		r.Wait(3 * time.Second)
		t.Logf("down for %v: %d messages, %v", down, *messages, took)
		tester.Equal(t, "the messages, of which each cell sends one", *messages, 2)
		for _, p := range phones {
			r.cores[ps].Page(p.imsi)
		}
		r.await("paged", phones, func(p *phone) bool { return p.paged[ps] == 1 })
	}
}

func TestReleasingOneByOneTakesManyMessages(t *testing.T) {
	r := newRig(t, 1, setup{auth: termination.KASUMI, rnc: steady})
	phones := r.crowd(1000, "cell-pch", "ura-pch")
	_, messages := r.overhear()
	began := r.Loop.Now()
	r.Do("release", "all=true")
	r.await("idle", phones, (*phone).idle)
	t.Logf("%d messages, %v", *messages, r.Loop.Now().Sub(began))
	if *messages < 1000/rrc.MaxRecords {
		t.Error("too few to name them all")
	}
}

func TestWithoutItsKeysARestartedRNCCannotReachItsUEs(t *testing.T) {
	r := newRig(t, 1, setup{auth: termination.KASUMI, rnc: steady})
	p := r.crowd(1, "cell-pch")[0]
	r.restartRNC(0)
	r.Wait(5 * time.Second)
	r.cores[ps].Page(p.imsi)
	r.Wait(5 * time.Second)
	if p.idle() || p.paged[ps] > 0 {
		t.Error("the UE should be stranded in CELL_PCH")
	}
}

// The file changes only by rename, so a kill leaves it as it was at some event, beside
// any part of a draft. The RNC is killed at a random event, over and over.
func TestAKillAtAnyMomentLeavesEveryUEReleasable(t *testing.T) {
	for seed := range max(5, *seeds/15) {
		r, path := withKeyFile(t, seed)
		r.campedPhone()
		r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool {
			pdu, _ := umtsrlc.ReadUM(slices.Clone(f.PDU), nil)
			m, _ := rrc.Decode(f.Direction, f.Channel, pdu)
			if setup, ok := m.(*rrc.ConnectionSetup); ok && !releasableFrom(t, path, termination.Grant{URNTI: setup.URNTI, Codes: setup.Codes}) {
				t.Errorf("the codes of %v were sent before their key was on disk", setup.URNTI)
			}
			return true
		})
		for round := range 12 { // more runs than there are epochs
			r.Until("open", func() bool { return !r.rnc.Status().Cells[0].Barred })
			r.Wait(11 * time.Second)
			if round > 0 && r.Count("ue", "release-refused") > 0 {
				t.Fatal("a UE refused its own RNC")
			}
			r.crowd(2, "cell-pch", "ura-pch")
			if r.Rand.IntN(2) == 0 {
				r.Do("release-group") // the next connection rotates the keys
				r.Wait(10 * ms)
			}
			r.campedPhone().open(ps)
			events := r.Rand.IntN(12)
			r.Within(time.Second, func() bool { events--; return events < 0 })
			r.Must(os.WriteFile(path+".new", []byte("keyhop-release-keys 1 bits")[:r.Rand.IntN(26)], 0o600))
			r.rncHost.Kill()
			r.Wait(10 * ms)
			stranded := map[*phone]string{}
			for _, p := range r.phones {
				stranded[p] = p.Status().URNTI
			}
			r.restartRNC(r.between(0, 3*time.Second))
			r.await("released", r.phones, func(p *phone) bool { return stranded[p] == "" || p.Status().URNTI != stranded[p] })
		}
	}
}

func releasableFrom(t *testing.T, path string, allocation termination.Grant) bool {
	state := must.Get(termination.ParseState(must.Read(t, path)))
	issuer, _ := termination.NewIssuer(termination.Config{RNC: 1, Function: termination.KASUMI, Save: func(termination.State) error { return nil }}, state)
	return len(allocation.Codes) > 0 && slices.ContainsFunc(issuer.Lost(), func(r termination.Release) bool { return allocation.Check(r) == nil })
}

func TestAUEThatMissedTheGroupReleaseIsReleasedAtItsNextUpdate(t *testing.T) {
	r, _ := withKeyFile(t, 1)
	phones := r.crowd(2, "cell-pch", "ura-pch")
	r.onFrames(func(_ *sim.Packet, f air.UMTSFrame) bool { return f.Channel != air.UMTSPCCH })
	r.restartRNC(0)
	r.Wait(29 * time.Minute)
	tester.Equal(t, "the UEs that heard the group release", r.idlePhones(), 0)
	r.Wait(time.Minute)
	r.await("idle", phones, (*phone).idle)
	tester.Equal(t, "the UEs released on CCCH", r.Count("ue", "rrc-released", "channel=ccch"), 2)
}

func TestABadKeyFileIsAnErrorAndStaysAsItIs(t *testing.T) {
	r, path := withKeyFile(t, 1)
	r.crowd(1, "cell-pch")
	r.rncHost.Kill()
	good, err := os.ReadFile(path)
	if info, _ := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || !bytes.HasPrefix(good, []byte("keyhop-release-keys 1 ")) {
		t.Fatalf("%v, %v", info, err)
	}
	for _, damaged := range [][]byte{{}, good[:len(good)/2], bytes.Replace(good, []byte("next 1"), []byte("next 0"), 1), make([]byte, 1<<20)} {
		r.Must(os.WriteFile(path, damaged, 0o600))
		err := r.startRNC()
		if after, _ := os.ReadFile(path); !errors.Is(err, termination.ErrDamagedState) || !strings.Contains(err.Error(), path) || !bytes.Equal(after, damaged) {
			t.Errorf("%.30q: %v", damaged, err)
		}
	}
	r.Must(os.WriteFile(path, good, 0o600))
	r.cfg.TerminationKeyBits = 128
	must.FailSaying(t, r.startRNC(), "termination-key-bits is 128")
	r.Must(os.Chmod(path, 0o644))
	must.FailSaying(t, r.startRNC(), "chmod 600")
	r.cfg.KeyFile = filepath.Join(path+"-absent", "keys")
	must.FailSaying(t, r.startRNC(), "cannot be written")
}

func TestNoCodeIsSentWhileTheKeyFileCannotBeWritten(t *testing.T) {
	r, path := withKeyFile(t, 1)
	r.Must(os.RemoveAll(filepath.Dir(path)))
	p := r.campedPhone()
	p.open(ps)
	r.Until("refused", func() bool { return len(p.released[ps]) == 1 })
	tester.Equal(t, "the UEs admitted", r.Count("ue", "rrc-connected"), 0)
}
