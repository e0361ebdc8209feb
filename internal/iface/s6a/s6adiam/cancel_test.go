package s6adiam

import (
	"bytes"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

// edit is `keyhop sub` beside the HSS.
func (r *rig) edit(change func(*subscriber.Store, subscriber.Subscriber) error) {
	tool := must.Get(subscriber.Open(r.store.DB))
	defer tool.Close()
	must.Do(change(tool, must.Get(hss.TestSubscriber().Expand())[0]))
}

func replaceKey(store *subscriber.Store, s subscriber.Subscriber) error {
	s.OPc = security.NewOPc([16]byte{1})
	_, err := store.Put(subscriber.Replace, s)
	return err
}

func remove(store *subscriber.Store, s subscriber.Subscriber) error {
	return store.Remove(false, s.IMSI)
}

func removeAndAdd(store *subscriber.Store, s subscriber.Subscriber) error {
	must.Do(remove(store, s))
	_, err := store.Put(subscriber.Refuse, s)
	return err
}

func (u *user) expect(t *testing.T, when string, want ...s6a.Cancellation) {
	t.Helper()
	if !slices.Equal(u.cancelled, want) {
		t.Errorf("%s, %s has got %q; want %q", when, u.name, u.cancelled, want)
	}
	u.cancelled = nil
}

func (r *rig) restart(t *testing.T, meanwhile func()) {
	r.host.Kill()
	r.hss.Stop(func() {})
	meanwhile()
	r.store.Subscribers = nil
	r.serve(t, "127.0.0.1")
	r.Loop.RunFor(time.Minute)
}

func TestEveryNodeHearsOfNewKeysOnce(t *testing.T) {
	eachShared(t, func(t *testing.T, db string) {
		for _, transport := range []diameter.Transport{"", diameter.TCP} {
			r := newRig(t, transport, db)
			nodes := []*user{r.user("mme", s6a.MME), r.user("sgsn", s6a.SGSN), r.user("msc", s6a.MSC)}
			for _, c := range []struct {
				change func(*subscriber.Store, subscriber.Subscriber) error
				want   s6a.Cancellation
			}{{replaceKey, s6a.ReattachRequired}, {removeAndAdd, s6a.ReattachRequired}, {remove, s6a.SubscriptionWithdrawn}} {
				for _, u := range nodes {
					must.Get(u.vector(imsi, nil))
					u.update(false)
				}
				r.edit(c.change)
				r.Loop.RunFor(10 * time.Second)
				for _, u := range nodes {
					u.expect(t, fmt.Sprintf("over %q", transport), c.want)
				}
			}
		}
	})
}

func TestWithdrawalComesBeforeAnyAnswer(t *testing.T) {
	for _, transport := range []diameter.Transport{"", diameter.TCP} {
		r := newRig(t, transport, filepath.Join(t.TempDir(), "db"))
		a, b := r.user("a", s6a.MME), r.user("b", s6a.MME)
		a.update(true)
		r.edit(replaceKey)
		// A context that moves at this moment takes its keys to a node that was not registered.
		b.UpdateLocation(s6a.UpdateLocationRequest{IMSI: imsi, Serving: plmn, MME: "b"}, func(s6a.Subscription, error) {
			if !slices.Contains(b.cancelled, s6a.ReattachRequired) {
				t.Errorf("over %q the node has been let in on the old keys", transport)
			}
		})
		r.Loop.RunFor(time.Minute)
		a.expect(t, "after the change", s6a.ReattachRequired)
		b.cancelled = nil
		must.Get(b.vector(imsi, nil))
		b.update(true)
		b.expect(t, "after a new challenge")
	}
}

func TestCancellationOutlastsTheHSS(t *testing.T) {
	eachShared(t, func(t *testing.T, db string) {
		r := newRig(t, diameter.TCP, db)
		mme := r.user("mme", s6a.MME)
		mme.update(true)
		r.restart(t, func() { r.edit(replaceKey) })
		mme.expect(t, "after a change while the HSS was down", s6a.ReattachRequired)
		r.restart(t, func() {})
		mme.expect(t, "after another restart")
		must.Get(mme.vector(imsi, nil))
		mme.update(true)
		r.restart(t, func() {})
		r.edit(remove)
		r.Loop.RunFor(2 * time.Second)
		mme.expect(t, "after a removal that followed a restart", s6a.SubscriptionWithdrawn)
	})
}

// agent connects a scripted node to the HSS.
func (r *rig) agent(host string) *foreign {
	f := r.foreign(host, "example.org", "127.0.0.7")
	must.Do(f.Dial(diameter.TCP, netip.Addr{}, netip.MustParseAddrPort("127.0.0.1:3868")))
	r.Loop.RunFor(time.Second)
	return f
}

// register updates a location in the name of a node behind an agent. The names must be as long as the agent's.
func (r *rig) register(agent *foreign, imsi ident.IMSI, host, realm string) {
	record := r.OnTCP
	r.OnTCP = func(p *sim.Packet) bool {
		r.OnTCP = record
		p.Payload = []byte(strings.NewReplacer("dra.example.org", host+"."+realm, "example.org", realm).Replace(string(p.Payload)))
		return record(p)
	}
	agent.ask(updateLocation, diameter.UserName.Text(string(imsi)), ulrFlags.Number(fromMME), plmnAVP(plmn))
}

func TestEachNodeIsAddressedInItsOwnRealm(t *testing.T) {
	r := newRig(t, diameter.TCP, filepath.Join(t.TempDir(), "db"))
	const second = "001010000000002"
	r.edit(func(store *subscriber.Store, s subscriber.Subscriber) error {
		s.IMSI = second
		_, err := store.Put(subscriber.Refuse, s)
		return err
	})
	agent := r.agent("dra.example.org")
	r.register(agent, imsi, "one", "example.com")
	r.register(agent, second, "two", "example.net")
	r.edit(remove)
	r.Loop.RunFor(2 * time.Second)
	if host, realm := agent.last(diameter.DestinationHost), agent.last(diameter.DestinationRealm); host != "one.example.com" || realm != "example.com" {
		t.Errorf("the cancellation is for %s in %s", host, realm)
	}
}

func TestCancellationIsRepeatedUntilTheNodeHasIt(t *testing.T) {
	r := newRig(t, diameter.TCP, filepath.Join(t.TempDir(), "db"))
	agent := r.agent("dra.example.org")
	r.register(agent, imsi, "one", "example.com")
	agent.answer = func(m *diameter.Message) {
		switch len(agent.requests) {
		case 1:
			m.Answer(diameter.Result{Code: 3002})
		case 2:
			m.Answer(diameter.TooBusy)
		default:
			agree(m)
		}
	}
	r.edit(remove)
	r.Loop.RunFor(time.Hour)
	if len(agent.requests) != 3 || len(r.Events.Find("hss", "cancel-location-failed")) != 2 {
		t.Errorf("%d requests\n%v", len(agent.requests), r.Events)
	}
}

func TestUnansweredCancellationKeepsItsIdentifier(t *testing.T) {
	r := newRig(t, diameter.TCP, filepath.Join(t.TempDir(), "db"))
	mme := r.user("mme", s6a.MME)
	mme.update(true)
	r.loseAnswer(cancelLocation, func() {})
	r.edit(remove)
	r.Loop.RunFor(time.Minute)
	if sent := r.sentOf(cancelLocation, true); len(sent) != 2 || !retransmitted(sent[1]) || endToEnd(sent[0]) != endToEnd(sent[1]) {
		t.Errorf("sent %.20x", sent)
	}
	mme.expect(t, "after a duplicate", s6a.SubscriptionWithdrawn)
}

func TestManyCancellationsGoAFewAtATime(t *testing.T) {
	r := newRig(t, diameter.TCP, filepath.Join(t.TempDir(), "db"))
	entry, agent := hss.TestSubscriber(), r.agent("dra.example.org")
	entry.Count = 600
	list := must.Get(entry.Expand())
	r.edit(func(store *subscriber.Store, _ subscriber.Subscriber) error {
		must.Get(store.Put(subscriber.Keep, list...))
		var registrations subscriber.Batch
		var imsis []ident.IMSI
		for _, s := range list {
			update := s6a.UpdateLocationRequest{IMSI: s.IMSI, MME: "dra.example.org", Realm: "example.org"}
			registrations.Moves, imsis = append(registrations.Moves, subscriber.Move{UpdateLocationRequest: update}), append(imsis, s.IMSI)
		}
		must.Do(store.Serve(&registrations))
		return store.Remove(false, imsis...)
	})
	agent.answer = nil
	r.Loop.RunFor(2 * time.Second)
	waiting := agent.requests
	agent.answer = agree
	for _, m := range waiting {
		agree(m)
	}
	r.Loop.RunFor(time.Second)
	if len(waiting) >= len(list) || len(agent.requests) != len(list) {
		t.Errorf("%d came at once, and %d in all", len(waiting), len(agent.requests))
	}
}

func TestCancellationTriesEachRelay(t *testing.T) {
	r := newRig(t, diameter.TCP, filepath.Join(t.TempDir(), "db"))
	var relays []*foreign
	record := r.OnTCP
	r.OnTCP = func(p *sim.Packet) bool { // each announces the relay application in place of S6a
		p.Payload = bytes.Replace(p.Payload, []byte("\x40\x00\x00\x0c\x01\x00\x00\x23"), []byte("\x40\x00\x00\x0c\xff\xff\xff\xff"), 1)
		return true
	}
	for _, host := range []string{"dra.example.org", "drb.example.org"} {
		relays = append(relays, r.agent(host))
	}
	r.OnTCP = record
	r.register(relays[0], imsi, "one", "example.com")
	relays[0].answer = func(m *diameter.Message) { m.Answer(diameter.Result{Code: 3002}) }
	r.edit(remove)
	r.Loop.RunFor(time.Hour)
	if len(relays[0].requests) != 1 || len(relays[1].requests) != 1 {
		t.Errorf("the relays got %d and %d requests", len(relays[0].requests), len(relays[1].requests))
	}
}
