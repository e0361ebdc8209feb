package subscriber

import (
	"fmt"
	"sync"
	"testing"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestAChangeKeepsEveryOtherField(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		must.Get(store.Put(Refuse, variety()...))
		for i, want := range variety() {
			must.Get(store.Change(provision.Edit{"msisdn": fmt.Sprint("+4930", i), "barring": "data"}, want.IMSI))
			must.Get(store.Change(provision.Edit{"ambr-down": "5M"}, want.IMSI))
			must.Do(want.Barring.UnmarshalText([]byte("data")))
			want.MSISDN, want.AMBR.Downlink = sample(1, "msisdn", fmt.Sprint("4930", i)).MSISDN, 5e6
			must.Equal(t, "the subscriber", must.Get(store.Get(want.IMSI))[0].Subscriber, want)
		}
	})
}

func TestEdits(t *testing.T) {
	old := sample(1, "sqn", "40", "qci", "7", "ip", "10.45.0.9")
	for _, c := range []struct {
		edit provision.Edit
		want Subscriber
		says string
	}{
		{edit: provision.Edit{"qci": "", "ip": "dynamic"}, want: sample(1, "sqn", "40")},
		{edit: provision.Edit{"op": testK}, want: sample(1, "sqn", "40", "qci", "7", "ip", "10.45.0.9", "opc", "", "op", testK)},
		{edit: provision.Edit{"top": testK + testK}, want: sample(1, "sqn", "40", "qci", "7", "ip", "10.45.0.9", "opc", "", "top", testK+testK)},
		{edit: provision.Edit{"sqn": "20"}, says: "never goes back"},
		{edit: provision.Edit{"k": ""}, says: "k: it is missing"},
		{edit: provision.Edit{"pdn-type": "ipv6"}, says: "does not allow this address"},
		{edit: provision.Edit{"tuak-iterations": "2"}, says: "no TUAK options"},
		{edit: provision.Edit{"imsi": string(imsi(2))}, says: "no such field"},
	} {
		got, err := c.edit.Of(old)
		if c.says != "" {
			must.FailSaying(t, err, c.says)
		} else if got != c.want || err != nil {
			t.Errorf("%v: got %+v, %v", c.edit, got, err)
		}
	}
}

func TestAChangeUndoesNoSQN(t *testing.T) {
	eachShared(t, func(t *testing.T, location string) {
		const rounds = 20
		daemon, tool := must.Get(OpenExisting(makeStore(location, sample(1)))), must.Get(OpenExisting(location))
		defer daemon.Close()
		defer tool.Close()
		var wg sync.WaitGroup
		wg.Go(func() {
			for i := range rounds {
				must.Get(tool.Change(provision.Edit{"ambr-up": fmt.Sprint(i+1, "M")}, imsi(1)))
			}
		})
		for range rounds {
			must.Get(daemon.Issue(Draw{IMSI: imsi(1)}))
		}
		wg.Wait()
		must.Equal(t, "the subscriber", all(daemon)[0], sample(1, "sqn", (rounds*sqnStep).String(), "ambr-up", fmt.Sprint(rounds, "M")))
	})
}

func TestARegistrationIsOutdatedUntilItsNodeHasTheLastChange(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		node := s6a.UpdateLocationRequest{IMSI: imsi(1), MME: "mme"}
		change := func(edit provision.Edit) []Insertion {
			var h History
			must.Get(store.Change(edit, imsi(1), imsi(2)))
			must.Do(store.Follow(&h))
			return h.Outdated
		}
		must.Get(store.Put(Refuse, sample(1), sample(2)))
		must.Get(store.Register(Move{UpdateLocationRequest: node}))
		must.Equal(t, "the news of what only the HSS needs", len(change(provision.Edit{"amf": "9001", "sqn": "100"})), 0)
		first, second := change(provision.Edit{"qci": "7"}), change(provision.Edit{"qci": "8"})
		must.Equal(t, "a key in the news", second[0].Terms.K.IsZero(), true)
		must.Get(store.Register(Move{node, Inserted, &first[0].Terms}))
		must.Equal(t, "what is due after the first answer", len(change(nil)), 1)
		must.Get(store.Register(Move{node, Inserted, &second[0].Terms}))
		must.Equal(t, "what is due after the second", len(change(nil)), 0)
		change(provision.Edit{"qci": "9"})
		must.Get(store.Register(Move{UpdateLocationRequest: node}))
		must.Equal(t, "what is due after a location update", len(change(nil)), 0)
	})
}
