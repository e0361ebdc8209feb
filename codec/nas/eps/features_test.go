package eps

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

func TestWiresharkReadsFeaturesAndExtendedRates(t *testing.T) {
	const gbps = 1000 * mbps
	ambr, qos := AMBR{Uplink: gbps, Downlink: 100 * gbps}, QoS{QCI: 1, MaxUplink: 20 * gbps, GuaranteedDownlink: 12 * gbps}
	frames := dissect(t,
		&ModifyBearerRequest{ExtendedAMBR: ambr.Extended(), ExtendedQoS: qos.Extended()},
		&TrackingAreaUpdateAccept{NetworkFeatureSupport: NetworkFeatures{}.With(NetworkIMSVoice, NetworkExtendedPCO), ExtendedDRX: new(nas.NewExtendedDRX(90*time.Second, 4*time.Second))},
		&EMMInformation{TimeAndZone: nas.TimeAndZone(time.Date(2026, 3, 4, 5, 6, 7, 0, time.FixedZone("", -12600)))},
	)
	tsharktest.Check(t, frames[0], "100000 Mbps", "20000 Mbps", "12000 Mbps")
	tsharktest.Check(t, frames[1], "IMS voice over PS session in S1 mode: Supported", "Extended protocol configuration options: Supported", "E-UTRAN: 81.92 s", "WB-N1: 3.84 s")
	tsharktest.Check(t, frames[2], "Mar  4, 2026 08:36:07", "GMT - 3 hours 30 minutes")
	must.Equal(t, "the AMBR", AMBR{Uplink: gbps, Downlink: maxAMBRRate}.WithExtended(ambr.Extended()), ambr)
	must.Equal(t, "the QoS", QoS{QCI: 1, MaxUplink: maxQoSRate, GuaranteedDownlink: maxQoSRate}.WithExtended(qos.Extended()), qos)
}
