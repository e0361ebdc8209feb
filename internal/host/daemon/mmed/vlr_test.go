package mmed

import (
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
)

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
