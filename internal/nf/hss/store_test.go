package hss

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

// storeOf returns the path of a new store.
func storeOf(t *testing.T, entries ...subscriber.Entry) string {
	path := filepath.Join(t.TempDir(), "db")
	store := must.Get(subscriber.Open(path))
	for _, e := range entries {
		must.Get(store.Put(subscriber.Refuse, must.Get(e.Expand())...))
	}
	must.Do(store.Close())
	return path
}

func TestAnotherStoreVoidsWhatNodesHold(t *testing.T) {
	path := storeOf(t, TestSubscriber())
	r := newRig(t, Config{DB: path})
	for _, kind := range []s6a.NodeKind{s6a.MME, s6a.MSC} {
		must.Get(simtest.Call(r.world, time.Millisecond, r.UpdateLocation, s6a.UpdateLocationRequest{IMSI: imsi, Kind: kind, MME: "a"}))
	}

	must.Do(os.Remove(path))
	_, err := r.vector(imsi, nil)
	must.FailWith(t, err, s6a.ErrUnavailable)
	must.Do(os.Rename(storeOf(t), path))
	if _, err := r.vector(imsi, nil); !errors.Is(err, s6a.ErrUnavailable) || len(r.cancelled) > 0 {
		t.Errorf("a store whose import has yet to end gives %v, and cancels %v", err, r.cancelled)
	}
	other := TestSubscriber()
	other.IMSI = "001010000000002"
	must.Do(os.Rename(storeOf(t, other), path))
	r.world.Loop.RunFor(3 * watchInterval)
	want := []s6a.CancelLocationRequest{{IMSI: imsi, Reason: s6a.ReattachRequired}}
	if !slices.Equal(r.cancelled, want) || r.Status().Registered != 0 || len(r.world.Events.Find("", "store-replaced")) != 1 {
		t.Errorf("cancelled %v, leaving %+v\n%v", r.cancelled, r.Status(), r.world.Events)
	}
	_, err = r.vector(imsi, nil)
	must.FailWith(t, err, s6a.ErrUnknownSubscriber) // a subscriber of the old store
}
