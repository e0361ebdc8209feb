package simlab_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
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
			store, err := subscriber.Open(filepath.Join(dir, "db"))
			if err != nil {
				t.Fatal(err)
			}
			put := func(entry subscriber.Entry) {
				list, _ := entry.Expand()
				if _, err := store.Put(subscriber.Replace, list...); err != nil {
					t.Fatal(err)
				}
			}
			entry := hss.TestSubscriber()
			put(entry)
			settings := []string{"hss.db=" + filepath.Join(dir, "db"), "inter-rat-keys=" + mode}
			if mode == "parked" {
				settings = append(settings[:1], "inter-rat-keys=cached", "mme.parking="+filepath.Join(dir, "parking"))
			}
			r := attachedToBoth(t, 1, settings...)
			r.name = name + ", " + mode
			nodes := map[string]*simlab.Node{"ue": r.UE, "enb": r.ENB, "rnc": r.RNC, "sgsn": r.SGSN}
			for _, line := range c.before {
				node, command, _ := strings.Cut(line, " ")
				r.do(nodes[node], command)
			}
			entry.OPc = security.NewOPc([16]byte{1})
			put(entry)
			for _, line := range c.after {
				words := strings.Fields(line)
				_ = nodes[words[0]].Do(words[1], words[2:]...) // it may well fail
			}
			r.Loop.RunFor(2 * time.Minute)
			if r.Gateway.Gauges()["gateway_sessions"]+r.MME.Gauges()["registered_ues"]+r.SGSN.Gauges()["registered_ues"] != 0 {
				r.fatal("the old SIM is still served")
			}
			if len(r.Events.Find("", "authentication-failed")) == 0 {
				r.fatal("the old SIM was never challenged")
			}
			r.HSS.Stop(func() {})
			store.Close()
		}
	}
}
