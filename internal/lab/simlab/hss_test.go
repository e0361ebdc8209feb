package simlab_test

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

// TestOldSIMLosesServiceWhereverItsContextIs changes the subscriber's key beside a running HSS.
func TestOldSIMLosesServiceWhereverItsContextIs(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ before, after []string }{
		"in LTE":             {},
		"detached in LTE":    {[]string{"ue detach"}, []string{"ue attach"}},
		"in UMTS":            {[]string{"enb handover psc=1"}, nil},
		"idle in UMTS":       {[]string{"enb handover psc=1", "sgsn release"}, nil},
		"detached in UMTS":   {[]string{"enb handover psc=1", "ue detach"}, []string{"ue attach"}},
		"on its way to UMTS": {nil, []string{"enb handover psc=1"}},
		"on its way to LTE":  {[]string{"enb handover psc=1"}, []string{"rnc handover pci=1"}},
		"reselecting LTE":    {[]string{"enb handover psc=1", "sgsn release"}, []string{"ue reselect system=lte"}},
	} {
		for _, mode := range []string{"fresh", "cached", "parked"} {
			dir := t.TempDir()
			store := must.Get(subscriber.Open(filepath.Join(dir, "db")))
			put := func(entry subscriber.Entry) { must.Get(store.Put(subscriber.Replace, must.Get(entry.Expand())...)) }
			entry := hss.TestSubscriber()
			put(entry)
			settings := []string{"hss.db=" + filepath.Join(dir, "db"), "inter-rat-keys=" + mode}
			if mode == "parked" {
				settings = append(settings[:1], "inter-rat-keys=cached", "mme.parking="+filepath.Join(dir, "parking"))
			}
			r := attachedToBoth(t, 1, settings...)
			r.name = name + ", " + mode
			for _, line := range c.before {
				r.play(line)
			}
			entry.OPc = security.NewOPc([16]byte{1})
			put(entry)
			for _, line := range c.after {
				_ = r.Wait(r.Give(line)) // it may well fail
			}
			r.Loop.RunFor(2 * time.Minute)
			if r.Gateway.Gauges()["gateway_sessions"]+r.MME.Gauges()["registered_ues"]+r.SGSN.Gauges()["registered_ues"] != 0 {
				r.fatal("the old SIM is still served")
			}
			r.expectSome("", "authentication-failed")
			r.HSS.Stop(func() {})
			store.Close()
		}
	}
}
