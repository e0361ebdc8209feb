package rrc_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
)

type sample struct {
	direction air.Direction
	channel   air.UMTSChannel
	messages  []rrc.Message
}

func samples() []sample {
	key, _ := termination.KeyFromBytes([]byte("sixteen octets!!"))
	keys, codes := []termination.Key{key}, []termination.MaskCode{{Mask: 4, Code: termination.KASUMI.Code(key, 1)}}
	rai, times := ident.RAI{PLMN: ident.TestPLMN(), LAC: 2, RAC: 3}, rrc.Activation{Integrity: &utran.Activation{1, 2, 3, 4, 5}, Ciphering: []rrc.BearerTime{{RB: 2, SN: 4095}}}
	halves := termination.SecondHalf.Codes([]termination.MaskCode{{Code: termination.KASUMI.CodeOfLength(128, key, 1), Over: termination.OverIMSI}})
	groups := rrc.InHalves(&rrc.CommonRelease{Groups: []termination.Group{{URNTI: 1}}, Keys: keys}, termination.SplitKey)
	for mask := range termination.All + 1 {
		group := termination.Group{URNTI: 0xfedcba98 >> mask << mask, Mask: mask}
		groups = append(groups, &rrc.CommonRelease{Groups: []termination.Group{group}, Keys: keys})
	}
	return []sample{
		{air.Uplink, air.UMTSCCCH, []rrc.Message{
			&rrc.ConnectionRequest{Identity: rrc.Identity{Domain: ident.PSDomain, TMSI: 7, RAI: rai}},
			&rrc.CellUpdate{URNTI: 0x123456, Starts: rrc.Starts{1, 2}, RLCError: true, Reverted: new(true)}, &rrc.CellUpdate{Reverted: new(false)}, &rrc.URAUpdate{Periodic: true},
		}},
		{air.Downlink, air.UMTSCCCH, append(groups,
			&rrc.ConnectionSetup{Identity: rrc.Identity{IMSI: "001010000000001"}, URNTI: 9, CRNTI: 8, TTI: 40 * time.Millisecond, Codes: codes},
			&rrc.ConnectionReject{Identity: rrc.Identity{IMSI: "001010"}, Wait: time.Second},
		)},
		{air.Downlink, air.UMTSDCCH, []rrc.Message{
			&rrc.SecurityModeCommand{Ciphering: new(security.UEA2), Integrity: new(security.UIA1), Activation: times, Switchover: rrc.SwitchoverWanted},
			&rrc.SecurityModeCommand{Integrity: new(security.UIA1), Fresh: 5, Capability: rrc.Capability{Ciphering: 0x8003, Integrity: 2}},
			&rrc.TransportReconfiguration{MobilityInformation: rrc.MobilityInformation{URNTI: new(ident.URNTI(4)), Codes: halves}, State: rrc.CellFACH},
			&rrc.SecurityModeCommand{Integrity: new(security.UIA2), Codes: codes}, &rrc.Release{Keys: keys, Half: termination.FirstHalf},
			&rrc.MobilityInformation{URNTI: new(ident.URNTI(4)), Codes: codes}, &rrc.Release{Keys: keys}, &rrc.CellUpdateConfirm{State: rrc.URAPCH, Reestablish: true},
			&rrc.BearerSetup{RABs: []rrc.RAB{{Domain: ident.PSDomain, ID: 5, RB: 30}, {ID: 1, RB: 5}}},
			&rrc.MeasurementControl{Event: rrc.Event1d, Cells: []rrc.MeasuredCell{{Code: 11}, {Code: 511}}, Margin: 3}, &rrc.MeasurementControl{Event: rrc.Event2a},
			&rrc.MeasurementControl{Event: rrc.Event2a, Cells: []rrc.MeasuredCell{{Carrier: 10600, Code: 21}}, Margin: 2},
			&rrc.MeasurementControl{Event: rrc.Event3a, Cells: []rrc.MeasuredCell{{Carrier: 3350}}, Margin: 2, Thresholds: rrc.Thresholds{Own: -100, Other: -105, TimeToTrigger: 320 * time.Millisecond}},
		}},
		{air.Uplink, air.UMTSDCCH, []rrc.Message{
			&rrc.SecurityModeComplete{Activation: times, Switchover: rrc.SwitchoverDone}, &rrc.InitialTransfer{NAS: []byte{1}, Start: 3},
			&rrc.Response{Procedure: rrc.BearerSetupProcedure, Transaction: 3, Start: 9}, &rrc.Response{Procedure: rrc.SecurityProcedure, Failed: true},
			&rrc.MeasurementReport{Event: rrc.Event1d, Cells: []rrc.MeasuredCell{{Code: 11, Level: -44}, {Code: 12, Level: -114}}},
			&rrc.MeasurementReport{Event: rrc.Event2a, Cells: []rrc.MeasuredCell{{Carrier: 10600, Code: 21, Level: -70}}},
			&rrc.MeasurementReport{Event: rrc.Event3a, Cells: []rrc.MeasuredCell{{Carrier: 3350, Code: 503, Level: -44}, {Carrier: 100, Code: 2, Level: -140}}},
			&rrc.ConnectionSetupComplete{EUTRA: true},
		}},
		{air.Downlink, air.UMTSPCCH, []rrc.Message{&rrc.Paging{
			Idle: []rrc.IdleRecord{{TMSI: 1}}, Connected: []rrc.ConnectedRecord{{URNTI: 2, Page: &rrc.Page{ByIMSI: true}}},
			Releases: []rrc.ReleaseRecord{{Group: termination.Group{URNTI: 3}}, {Group: termination.Group{Mask: termination.All}}}, Keys: keys,
		}}},
		{air.Downlink, air.UMTSBCCH, []rrc.Message{&rrc.SystemInformation{
			ValueTag: 7, RAI: rai, Cell: 0xfff0001, URA: 4, Domains: [2]bool{true, true}, T3212: 5, IMSIAttach: true, Barred: true, MinLevel: -115, T302: time.Second, N302: 7, T305: time.Hour,
		}}},
	}
}

func TestRoundTrip(t *testing.T) {
	for _, s := range samples() {
		for _, m := range s.messages {
			pdu, err := rrc.Encode(s.direction, s.channel, m, true)
			if back, _ := rrc.Decode(s.direction, s.channel, pdu); err != nil || !reflect.DeepEqual(back, m) {
				t.Errorf("%+v became %+v, %v", m, back, err)
			}
		}
	}
}

func TestRealPhonesAndNetworksAreUnderstood(t *testing.T) {
	channels := map[string]air.UMTSChannel{"CCCH-Message": air.UMTSCCCH, "DCCH-Message": air.UMTSDCCH}
	understood := 0
	for _, line := range shareddata.Messages(t, "utran-rrc") {
		way, channel, _ := strings.Cut(line.Type, "-")
		if channels[channel] == 0 || strings.Contains(line.Source, "encoded with") { // those have random values
			continue
		}
		m, err := rrc.Decode(map[string]air.Direction{"UL": air.Uplink, "DL": air.Downlink}[way], channels[channel], line.Hex)
		if err != nil {
			t.Errorf("%s: %v", line.Name, err)
		} else if _, other := m.(*rrc.Other); !other {
			understood++
		}
	}
	if understood < 12 {
		t.Errorf("only %d have a flat form", understood)
	}
}

func FuzzDecode(f *testing.F) {
	all := samples()
	for i, s := range all {
		for _, m := range s.messages[max(0, len(s.messages)-6):] {
			pdu, _ := rrc.Encode(s.direction, s.channel, m, false)
			f.Add(uint8(i), pdu)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, pdu []byte) {
		s := all[int(which)%len(all)]
		if m, err := rrc.Decode(s.direction, s.channel, pdu); (m == nil) == (err == nil) {
			t.Errorf("%v, %v", m, err)
		}
	})
}
