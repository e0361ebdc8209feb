package extension_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

const both = extension.CellBound | extension.DetachAuth

func TestWiresharkReadsTheAnnouncements(t *testing.T) {
	s1, x2 := must.Get(s1ap.Append(nil, both.S1AP())), must.Get(x2ap.Append(nil, both.X2AP()))
	for dissector, pdu := range map[string][]byte{"s1ap": s1, "x2ap": x2} {
		// Wireshark can know the type of no private IE's value, and remarks on that.
		tree, rest, _ := strings.Cut(tsharktest.Dissect(t, dissector, [][]byte{pdu})[0], "[Expert Info (Warning")
		tsharktest.Check(t, tree, "PrivateMessage", "global: 1.3.6.1.4.1.32473.1")
		if strings.Contains(rest, "Malformed") {
			t.Errorf("%s: %s", dissector, rest)
		}
	}
}

func TestAnotherVendorsPrivateMessageAnnouncesNothing(t *testing.T) {
	m := both.S1AP()
	if got, ok := extension.FromS1AP(m); !ok || got != both {
		t.Errorf("our own message announces %q", got)
	}
	m.PrivateIEs[0].Id = s1ap.PrivateIEID{Local: new(uint16(1))}
	if got, ok := extension.FromS1AP(m); ok {
		t.Errorf("another vendor's message announces %q", got)
	}
}

// await returns a node's record of one peer, of which it wants two extensions.
func await(fallback extension.Fallback) (w *sim.World, peers *extension.Peers, peer *extension.Peer, refusals *int) {
	w, refusals = sim.New(1), new(int)
	peers = extension.NewPeers(w.Host("mme", netip.MustParseAddr("127.0.0.1")).Env, fallback)
	peer = peers.Add(slog.Int("enb", 7))
	peer.Await(both, func() { *refusals++ })
	return w, peers, peer, refusals
}

func TestASilentPeerIsReportedOnceAndShownUntilItAnnounces(t *testing.T) {
	w, peers, peer, refusals := await(extension.Allow)
	w.Loop.RunFor(time.Minute)
	for range 100 {
		must.Succeed(t, peer.Need(both))
	}
	for _, name := range []string{"next-hop-fallback", "termination-auth-fallback"} {
		if n := len(w.Events.Find("", name, "enb=7")); n != 1 || *refusals != 0 {
			t.Errorf("%s was logged %d times, with %d refusals", name, n, *refusals)
		}
	}
	shows := func(want string) {
		t.Helper()
		must.Equal(t, "the status", fmt.Sprint(peers.Status()), want)
	}
	shows("[{enb 7 next-hop,termination-auth}]")
	peer.Announce(extension.CellBound)
	shows("[{enb 7 termination-auth}]")
	peer.Close()
	shows("[]")
}

func TestRefuseTurnsAwayOnlyAPeerThatLacksAGuard(t *testing.T) {
	for name, c := range map[string]struct {
		announce *extension.Set
		refusals int
	}{"silent": {nil, 1}, "with one": {new(extension.CellBound), 1}, "with both": {new(both), 0}} {
		w, _, peer, refusals := await(extension.Refuse)
		if c.announce != nil {
			peer.Announce(*c.announce)
		}
		w.Loop.RunFor(time.Minute)
		if logged := len(w.Events.Find("", "peer-refused")); *refusals != c.refusals || logged != c.refusals || (peer.Need(both) != nil) != (c.refusals == 1) {
			t.Errorf("%s: %d refusals, %d logged, want %d", name, *refusals, logged, c.refusals)
		}
	}
}
