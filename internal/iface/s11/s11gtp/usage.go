package s11gtp

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// unlicensedSpectrum is the secondary RAT type that is not NR (8.132).
const unlicensedSpectrum = 1

// ReportUsage implements s11.Gateway. It takes no turn among the UE's requests, which a gateway
// that does not know the message would hold up.
func (c *Client) ReportUsage(report s11.UsageReport) {
	u := c.contexts[report.Context]
	if u == nil {
		return
	}
	byPDN := map[ident.EBI][]gtpv2.IE{}
	for _, usage := range report.Usage {
		ie := gtpv2.SecondaryRATUsage{ForSGW: true, ForPGW: true, EBI: usage.EBI, Start: usage.Start, End: usage.End, Uplink: usage.Uplink, Downlink: usage.Downlink}
		if usage.Unlicensed {
			ie.RAT = unlicensedSpectrum
		}
		linked := u.linked[usage.EBI&0xf]
		byPDN[linked] = append(byPDN[linked], gtpv2.IESecondaryRATUsage.New(0, ie))
	}
	for linked := ident.EBI(1); int(linked) < len(u.linked); linked++ { // 7.3.14 wants a request for each PDN connection
		if reports := byPDN[linked]; reports != nil {
			ies := append([]gtpv2.IE{gtpv2.IEIMSI.New(0, u.IMSI), ratIE(u.rat), ebiIE(linked)}, reports...)
			c.ask(report.Context, gtpv2.ChangeNotificationRequest, ies, func(*gtpc.Received, error) {})
		}
	}
}

// changeNotified serves a Change Notification Request (7.3.14, 7.3.15).
func (p *peer) changeNotified(m *gtpc.Received) {
	r, report := m.Reader(), s11.UsageReport{Context: s11.ContextID(m.TEID)}
	for _, ie := range gtpv2.IESecondaryRATUsage.All(r, 0) {
		report.Usage = append(report.Usage, s11.SecondaryRATUsage{
			EBI: ie.EBI, Unlicensed: ie.RAT == unlicensedSpectrum, Start: ie.Start, End: ie.End, Uplink: ie.Uplink, Downlink: ie.Downlink})
	}
	switch {
	case !p.readable(m, r):
	case p.contexts[report.Context] == nil:
		p.answering(m)(s11.ErrContextNotFound)
	default:
		p.gateway.ReportUsage(report)
		p.answering(m)(nil)
	}
}
