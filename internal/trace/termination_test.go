package trace_test

import (
	"net/netip"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/transport/air"
)

// intrude starts an intruder, and keeps the tap on the air that it takes over.
func intrude(l *simlab.Lab, settings ...string) *simlab.Node {
	tap := l.OnUDP
	intruder := l.StartIntruder(append(settings, "imsi=001010000000002")...)
	overhear := l.OnUDP
	l.OnUDP = func(p *sim.Packet) bool { return tap(p) && overhear(p) }
	l.Loop.RunFor(5 * time.Second)
	return intruder
}

func blamed(r *tracetest.Result, cause verdict.Cause) (times int) {
	for _, f := range r.Findings {
		if f.Cause == cause && f.Failure {
			times += f.Times
		}
	}
	return times
}

// inHalves has the longest keys and codes, each in two messages.
var inHalves = []string{"termination-key-bits=128", "termination-code-bits=128", "termination-halves=both"}

func TestReleaseKeysOfEachVariant(t *testing.T) {
	for _, settings := range [][]string{{"release-identity=tmsi"}, append(inHalves, "release-identity=imsi", "urnti-message=transport-reconfiguration")} {
		r := startUMTS(1, append(settings, "umts-domains=ps", "rnc.timers.dch=0s", "rnc.timers.fach=0s")...)
		r.Loop.RunFor(5 * time.Second)
		for _, release := range []string{"rnc release via=ccch", "rnc release via=dcch", "rnc release via=paging", "rnc release-group"} {
			r.play(2*time.Second, "rnc new-epoch", release, "ue connect")
		}
		got := tracetest.Run(t, tracetest.Keys(), r.Air())
		if wantVerified(t, settings[0], got); passed(got, "release key") < 4 {
			t.Fatalf("%v: want four keys checked:\n%s", settings, ladder(got))
		}
	}
}

func TestReleaseKeys(t *testing.T) {
	r := startUMTS(1, "umts-domains=ps", "rnc.timers.dch=0s", "rnc.timers.fach=0s")
	r.Loop.RunFor(5 * time.Second)
	for _, release := range []string{"rnc release via=ccch", "rnc release via=paging", "rnc release-group via=paging", "rnc release-group mask=4 imsi=001010000000001 via=ccch"} {
		r.play(2*time.Second, release, "ue connect")
	}
	got := tracetest.Run(t, tracetest.Keys(), r.Air())
	if wantVerified(t, "the RNC's releases", got); passed(got, "release key") < 4 {
		t.Fatalf("want four keys checked:\n%s", ladder(got))
	}
	for i, keys := range [][]termination.Key{nil, {must.Get(termination.KeyFromBytes([]byte("a guess!")))}} {
		r.UDP = func(p *sim.Packet) {
			frame, err := air.ParseUMTSFrame(p.Payload)
			if err != nil || frame.Channel != air.UMTSPCCH {
				return
			}
			if paging, ok := must.Get(rrc.Decode(air.Downlink, frame.Channel, frame.PDU)).(*rrc.Paging); ok {
				paging.Keys = keys
				p.Payload = slices.Concat(p.Payload[:len(p.Payload)-len(frame.PDU)], must.Get(rrc.Encode(air.Downlink, frame.Channel, paging, false)))
			}
		}
		r.play(3*time.Second, "rnc release via=paging")
		if got = tracetest.Run(t, tracetest.Keys(), r.Air()); blamed(got, verdict.ForgedRelease) <= i || blamed(got, verdict.ForgedRelease) != got.Failed {
			t.Fatalf("with %d keys:\n%s", len(keys), ladder(got))
		}
		r.play(20*time.Second, "ue umts-fail-link", "ue connect")
	}
}

func TestForgedReleasesOfAllAfterTheFirstEpoch(t *testing.T) {
	guess := []termination.Key{must.Get(termination.KeyFromBytes([]byte("a guess!")))}
	for _, c := range []struct {
		commands []string
		// named is how many are named on the air alone, and with Iu, which shows that there was no restart.
		named [2]int
	}{
		{[]string{"rnc new-epoch"}, [2]int{2, 2}},
		{[]string{"rnc release-group", "ue connect"}, [2]int{1, 3}},
	} {
		r := startUMTS(1, "umts-domains=ps", "rnc.timers.dch=0s", "rnc.timers.fach=0s")
		var common, genuine sim.Packet
		r.UDP = func(p *sim.Packet) {
			if frame, err := air.ParseUMTSFrame(p.Payload); err == nil && frame.Bearer == 0 && frame.Direction == air.Downlink {
				common = sim.Packet{From: p.From, To: netip.MustParseAddrPort("127.0.0.99:1"), Payload: slices.Clone(p.Payload)}
				if frame.Channel == air.UMTSPCCH {
					genuine = common
				}
			}
		}
		r.Loop.RunFor(5 * time.Second)
		r.play(500*time.Millisecond, c.commands...)
		r.UDP = nil
		if genuine.Payload != nil {
			r.OnUDP(&genuine) // another listener's copy
			r.OnUDP(&genuine) // and a replay to it
		}
		for _, keys := range [][]termination.Key{nil, guess} {
			frame := must.Get(air.ParseUMTSFrame(common.Payload))
			release := &rrc.Paging{Releases: []rrc.ReleaseRecord{{Group: termination.Group{Mask: termination.All}}}, Keys: keys}
			frame.Channel, frame.PDU = air.UMTSPCCH, must.Get(rrc.Encode(air.Downlink, air.UMTSPCCH, release, false))
			r.OnUDP(&sim.Packet{From: common.From, To: common.To, Payload: frame.Append(nil)})
		}
		for i, want := range c.named {
			if got := tracetest.Run(t, tracetest.Keys(), [][]byte{r.Air(), r.Core()}[:i+1]...); blamed(got, verdict.ForgedRelease) != want {
				t.Fatalf("after %v, want %d forgeries in %d captures:\n%s", c.commands, want, i+1, ladder(got))
			}
		}
	}
}

// A listener that comes late is sent the release of the earlier run's UEs, after others have connected again.
func TestTheReleaseAfterARestartIsNoForgery(t *testing.T) {
	r := startUMTS(1, "umts-domains=ps", "rnc.timers.dch=0s", "rnc.timers.fach=0s", "key-file="+filepath.Join(t.TempDir(), "keys"))
	r.Loop.RunFor(5 * time.Second)
	r.RNC.Restart()
	r.Loop.RunFor(4 * time.Second)
	r.play(time.Second, "ue connect")
	intrude(r.Lab, "systems=umts", "umts.cells=127.0.0.3:4998")
	if got := tracetest.Run(t, tracetest.Keys(), r.Air(), r.Core()); blamed(got, verdict.ForgedRelease) > 0 || len(r.Events.Find("rnc", "group-released")) != 3+1 {
		t.Fatalf("want a release in each cell and one more, and none called forged:\n%s", ladder(got))
	}
}

func TestDetachKeys(t *testing.T) {
	checkDetachKeys(t)
	checkDetachKeys(t, append(inHalves, "detach-identity=imsi")...)
}

func checkDetachKeys(t *testing.T, settings ...string) {
	settings = slices.Clip(settings)
	u := startUMTS(1, append(settings, "hss.subscribers.0.count=2", "release-identity=imsi")...)
	inUMTS := intrude(u.Lab, append(settings, "systems=umts", "umts.cells=127.0.0.3:4998")...)
	l := start(t, 1, 1, append(settings, "subscribers.0.count=2")...)
	inLTE := intrude(l.Lab, append(settings, "cells=127.0.1.1:4997")...)
	for domain, c := range map[string]struct {
		*simlab.Lab
		*tracetest.Tap
		intruder *simlab.Node
		release  string
	}{"cs": {u.Lab, u.Tap, inUMTS, "sgsn release"}, "eps": {l.Lab, l.Tap, inLTE, "mme release"}} {
		for _, command := range []string{c.release, "ue detach switch-off=true", "ue attach", c.release} {
			c.Give(command)
			c.Loop.RunFor(5 * time.Second)
		}
		views := func() [][][]byte { return [][][]byte{{c.Air()}, {c.Core()}, {c.Air(), c.Core()}} }
		for _, captures := range views() {
			got := tracetest.Run(t, tracetest.Keys(), captures...)
			if wantVerified(t, domain, got); passed(got, "detach key") == 0 {
				t.Fatalf("%s: want the key checked:\n%s", domain, ladder(got))
			}
		}
		for _, key := range []string{"missing", "guessed", "replayed"} {
			must.Do(c.intruder.Do("forge-detach", "domain="+domain, "key="+key))
			c.Loop.RunFor(5 * time.Second)
		}
		for _, captures := range views() {
			got := tracetest.Run(t, tracetest.Keys(), captures...)
			if blamed(got, verdict.ForgedDetach) != 3 || blamed(got, verdict.ForgedRelease) > 0 || !slices.ContainsFunc(got.Findings, func(f *verdict.Finding) bool { return f.UE.Resolve().IMSI == "001010000000001" }) {
				t.Fatalf("%s: want three forgeries:\n%s", domain, ladder(got))
			}
		}
	}
}
