package mmed

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

// With no db that is a file, as with PostgreSQL or a remote HSS, the state folder keeps the texts.
func TestTextsOutlastAKillByDefault(t *testing.T) {
	b := simtest.New(t, 1)
	start := func(folder string) (kill func()) {
		t.Setenv(durable.StateVariable, folder)
		host, locks := b.Host("mme", netip.MustParseAddr("127.0.0.1")), new(durable.Locks)
		host.Env.State = durable.StateFolder{Locks: locks}
		b.Nodes = []node.Node{simtest.Start(b, host, new(DefaultConfig()), Start)}
		return func() {
			host.Kill()
			locks.Close()
		}
	}
	send := func() error { return b.Ctl("send-sms", "to=001010000000001", "text=kept")() }

	folder := t.TempDir()
	kill := start(folder)
	must.Succeed(t, send())
	kill()
	kill = start(folder)
	b.Gauge("sms_stored", 1)
	kill()

	defer start(filepath.Join(os.DevNull, "no folder"))()
	must.FailSaying(t, send(), "could not be stored")
	b.Gauge("sms_stored", 0)
}

func TestCSSettings(t *testing.T) {
	simtest.Refuses(t, DefaultConfig, map[string]string{
		"sgs.lac=2": "sgs.vlr is missing", "sms.validity=0s": "sms.validity", "sms.max-messages=0": "sms.max-messages", "sms.country-code=4917": "three digits",
	})
	withMSC := func() Config {
		cfg := DefaultConfig()
		cfg.CS.SGs.VLR = netip.MustParseAddrPort("192.0.2.2:29118")
		return cfg
	}
	must.Succeed(t, withMSC().Validate())
	simtest.Refuses(t, withMSC, map[string]string{
		"eps-only=true": "only one", "sms.validity=1h": "no embedded SMS centre", "sgs.lac=0": "sgs.lac must not be 0", "sgs.source=::1": "other IP version",
	})
}
