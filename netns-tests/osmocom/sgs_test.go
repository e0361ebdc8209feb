//go:build netns

package osmocom_test

import (
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// testSGs registers our MME's UEs at osmo-msc, whose SMS centre carries their texts.
func (n network) testSGs(t *testing.T) {
	const alice, bob, stranger = "001010000000011", "001010000000012", "001010000000013"
	long := strings.Repeat("0123456789", 17)
	captureSGs(t, "Hello,Bob", "Привет", "from the console")
	n.provision(t, alice)
	n.provision(t, bob)
	n.StartDaemon(t, "mme")
	n.Wait(t, "mme", "sgs-up")
	n.StartDaemon(t, "enb", "inactivity=0s")
	n.Wait(t, "enb", "s1-up")
	n.StartDaemon(t, "ue-lte", "imsi="+alice, "count=3", "combined=true", "tun=none")
	for _, imsi := range []string{alice, bob, stranger} {
		n.Wait(t, "mme", " attached .*imsi="+imsi)
	}
	n.Wait(t, "mme", "cs-attach-failed .*imsi="+stranger) // whom the HLR does not have
	n.wantAssociated(t, alice)

	n.Ctl(t, "mme release imsi="+bob)
	n.Ctl(t, "ue-lte send-sms imsi="+alice+" to=0012 text=Hello,Bob")
	n.Wait(t, "mme", "paging .*imsi="+bob)
	n.Wait(t, "ue-lte", "sms-received .*imsi="+bob+" .*from=.?0011 .*text=Hello,Bob")
	n.Ctl(t, "ue-lte send-sms imsi="+bob+" to=0011 text=Привет")
	n.Wait(t, "ue-lte", "sms-received .*imsi="+alice+" .*coding=ucs2 .*text=Привет")
	n.Ctl(t, "ue-lte send-sms imsi="+bob+" to=0011 text="+long)
	n.Wait(t, "ue-lte", "sms-received .*imsi="+alice+" .*parts=2 text="+long)
	n.vty(t, mscVTY, "subscriber imsi "+bob+" sms sender imsi "+alice+" send from the console")
	n.Wait(t, "ue-lte", `sms-received .*text="from the console"`)

	n.Ctl(t, "mme detach reattach=true imsi="+alice)
	n.Wait(t, osmocom, "msc: .*"+alice+".*RX_DETACH_IND_FROM_MME")
	n.Wait(t, "mme", " attached .*imsi="+alice)
	n.Ctl(t, "ue-lte update imsi="+alice)
	n.wantAssociated(t, alice)
	n.Ctl(t, "ue-lte detach imsi="+alice)
	n.Wait(t, osmocom, "msc: .*"+alice+".*SGs-NULL")

	// A silent call is paged for as any call is, and needs no media gateway.
	n.vty(t, mscVTY, "subscriber imsi "+bob+" silent-call start any signalling")
	n.Wait(t, "mme", "cs-call-declined .*imsi="+bob) // as the UE has no UMTS
	n.Wait(t, osmocom, "msc: .*"+bob+".*RX_PAGING_FAILURE")
}

func (n network) wantAssociated(t *testing.T, imsi string) {
	t.Helper()
	shown := strings.Join(strings.Fields(n.vty(t, mscVTY, "show subscriber imsi "+imsi)), " ")
	must.Contain(t, "the VLR", shown, "SGs-ASSOCIATED", "mmec01.mmegi8001.mme.epc.mnc001.mcc001.3gppnetwork.org", "LAC / cell ID: 23 /")
}

// captureSGs has tshark judge SGsAP, and read the texts in it.
func captureSGs(t *testing.T, texts ...string) {
	peertest.Capture(t, []string{"here", "guest"}, func(path string) {
		must.Contain(t, "tshark", tsharktest.Show(t, path, "sgsap"),
			"RESET-INDICATION", "RESET-ACK", "LOCATION-UPDATE-ACCEPT", "LOCATION-UPDATE-REJECT", "TMSI-REALLOCATION-COMPLETE", "PAGING-REQUEST",
			"SERVICE-REQUEST", "UPLINK-UNITDATA", "DOWNLINK-UNITDATA", "RELEASE-REQUEST", "IMSI-DETACH-ACK", "EPS-DETACH-ACK", "PAGING-REJECT")
		must.Contain(t, "tshark", tsharktest.Show(t, path, "gsm_sms", tsharktest.Fields("gsm_sms.sms_text")...), texts...)
		if bad := tsharktest.Show(t, path, "sgsap.msg_type == 29 || sgsap && ip.src == "+here+" && (_ws.malformed || _ws.expert)"); bad != "" {
			t.Errorf("faulty or refused (-artifacts keeps the capture):\n%s", bad)
		}
	})
}
