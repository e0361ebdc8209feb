package gw

import "github.com/keyhop/keyhop/internal/iface/s11"

// SecondaryRATUsage is the part of a session's traffic that eNBs say has gone over NR or unlicensed spectrum.
type SecondaryRATUsage struct {
	UplinkOctets   uint64 `json:"uplink_octets"`
	DownlinkOctets uint64 `json:"downlink_octets"`
}

func (c *client) ReportUsage(report s11.UsageReport) {
	ue, err := c.own(report.Context)
	if err != nil {
		return
	}
	for _, usage := range report.Usage {
		if b := ue.bearer(usage.EBI); b != nil {
			b.session.secondaryRAT.UplinkOctets += usage.Uplink
			b.session.secondaryRAT.DownlinkOctets += usage.Downlink
		}
	}
}
