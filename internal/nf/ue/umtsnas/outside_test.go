package umtsnas

import (
	"fmt"
	"testing"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// Wireshark reads all that the UE sends in many random orders of events.
func TestWiresharkReadsTheUplink(t *testing.T) {
	const exported = "\x00\x0c\x00\x0cgsm_a_dtap\x00\x00" + "\x00\x23\x00\x04\x00\x00\x00\x01" + "\x00\x00\x00\x00" // the dissector, the direction, the end
	var wires [][]byte
	seen, kinds := map[string]bool{}, map[umts.MessageType]bool{}
	for seed := range uint64(300) {
		play(t, randomScript(seed), func(r *rig) {
			r.termination = mobility.Termination{} // Wireshark has a remark on any IE that it does not know
			r.onSend = func(pdu []byte) {
				kind := must.Get(umts.Decode(nas.Uplink, pdu)).MessageType()
				if shape := fmt.Sprint(kind, len(pdu)); !seen[shape] {
					seen[shape], kinds[kind], wires = true, true, append(wires, append([]byte(exported), pdu...))
				}
			}
		})
	}
	if len(kinds) < 28 {
		t.Errorf("only %d kinds of message: %v", len(kinds), kinds)
	}
	for _, frame := range tsharktest.Dissect(t, "exported_pdu", wires) {
		tsharktest.Check(t, frame, "GSM A-I/F DTAP - ")
	}
}

func TestRecordedAcceptsAreTaken(t *testing.T) {
	taken := map[string]bool{}
	for _, recorded := range shareddata.Messages(t, "nas-24008") {
		message, err := umts.Decode(nas.Downlink, recorded.Hex)
		if recorded.Type != "downlink" || err != nil {
			continue
		}
		var event string
		r, d := newRig(t), domainOf(message)
		r.ue.Attach(nil, nil)
		r.mm[d].HearRegistration()
		r.secure(d)
		switch m := message.(type) {
		case *umts.LocationUpdatingAccept:
			event = "location-updated"
		case *umts.AttachAccept:
			event = "attached"
		case *umts.Setup:
			event = "call-ringing"
			r.accept(cs)
		case *umts.ActivatePDPContextAccept:
			event = "pdp-activated"
			r.send(r.mm[ps].Acceptance(r.as.cell.RAI))
			expect[*umts.AttachComplete](r)
			m.TI = expect[*umts.ActivatePDPContextRequest](r).TI.Reply()
		default:
			continue
		}
		r.send(message)
		r.LoggedTimes(1, event)
		taken[event] = true
	}
	if len(taken) != 4 {
		t.Errorf("only %v", taken)
	}
}
