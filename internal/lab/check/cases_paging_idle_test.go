package check

import (
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var _ = misbehave(map[string]misbehaviour{
	"paging-by-s-tmsi":      change(func(m *s1ap.Paging) { m.CNDomain = s1ap.CNDomainCs }),
	"paging-identity-index": change(func(m *s1ap.Paging) { m.UEIdentityIndexValue ^= 1 }),
	"paging-names-the-area": change(func(m *s1ap.Paging) {
		m.TAIList = s1ap.TAIList{{TAI: s1.TAI(ident.TAI{PLMN: s1.ReadTAI(m.TAIList[0].TAI).PLMN, TAC: 9})}}
	}),
	"paging-after-area-change":  drop[*s1ap.Paging](),
	"paging-with-new-guti":      ignore[*eps.TrackingAreaUpdateComplete](),
	"paging-drx-of-attach":      misread(func(m *eps.AttachRequest) { m.DRX = nil }),
	"paging-drx-of-update":      misread(func(m *eps.TrackingAreaUpdateRequest) { m.DRX = nil }),
	"paging-answered-by-update": rejectsUpdate(),
	"paging-each-time":          fromPoint(drop[*s1ap.Paging]()),
	"paging-acknowledged-to-gateway": changeGTP(intercept.GTPSent, gtpv2.DownlinkDataNotificationAcknowledge, func(m *gtpv2.Message) {
		m.IEs = []gtpv2.IE{gtpv2.IECause.New(0, gtpv2.Cause{Value: gtpv2.UnableToPageUE})}
	}),
})

func TestPagingWithoutAWayDown(t *testing.T) {
	for name, run := range map[string]struct {
		fault  misbehaviour
		reason string
	}{
		"a gateway on another machine": {change(func(m *s1ap.InitialContextSetupRequest) {
			m.ERABToBeSetupListCtxtSUReq[0].TransportLayerAddress = s1.Address(netip.MustParseAddr("192.0.2.1"))
		}), "is not on the MME's address"},
		"a gateway that returns nothing": {change(func(m *s1ap.InitialContextSetupRequest) {
			m.ERABToBeSetupListCtxtSUReq[0].GTPTEID[3] ^= 1
		}), "sends nothing back"},
	} {
		t.Run(name, func(t *testing.T) {
			result := bedFor(t, must.Get(Select([]string{"paging-by-s-tmsi"}, nil))[0]).runFaulty(run.fault).Cases[0]
			wantVerdict(t, result, Skipped)
			must.Contain(t, "the reason", result.Reason, run.reason)
		})
	}
}
