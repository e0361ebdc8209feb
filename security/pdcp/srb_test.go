package pdcp

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"github.com/emmansun/gmsm/zuc"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

func sent(pdu []byte, _ security.Count, err error) []byte { return must.Get(pdu, err) }

var (
	aes     = security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}
	keys    = must.Get(NewKeys(security.NewKeNB([32]byte{1}), aes))
	other   = must.Get(NewKeys(security.NewKeNB([32]byte{2}), aes))
	message = []byte("message")
)

func srbs(k *Keys) (ue, enb *SRB) {
	ue, enb = must.Get(NewSRB(security.UE, 1)), must.Get(NewSRB(security.Network, 1))
	if k != nil {
		ue.Activate(k)
		enb.Activate(k)
	}
	return ue, enb
}

func discards(t *testing.T, s *SRB, pdu []byte, want security.Discard) {
	t.Helper()
	before := s.nextReceive
	if r, err := s.Receive(pdu); !errors.Is(err, want) || r.SDU != nil || s.nextReceive != before {
		t.Errorf("%.20x: got %v, want %v", pdu, err, want)
	}
}

func TestSRBBeforeSecurity(t *testing.T) {
	ue, enb := srbs(nil)
	pdu := sent(ue.Protect([]byte{0xab}))
	if r := must.Get(enb.Receive(pdu)); !bytes.Equal(pdu, []byte{0, 0xab, 0, 0, 0, 0}) || r.Verified {
		t.Errorf("%x: %+v", pdu, r)
	}
	discards(t, enb, pdu, security.DiscardReplay)
}

func TestSecurityModeWithAForgeryAndACrossingPDU(t *testing.T) {
	ue, enb := srbs(nil)
	crossing := sent(ue.Protect(message))
	enb.StartIntegrity(security.Downlink, keys)
	command := sent(enb.Protect([]byte("command")))
	enb.StartCiphering(security.Downlink, keys)
	behind := sent(enb.Protect(message))
	must.Get(enb.Receive(crossing))

	forged := bytes.Clone(command)
	forged[0] = 9
	must.FailWith(t, ue.Verify(must.Get(ue.Receive(forged)), keys), security.DiscardBadMAC)
	r := must.Get(ue.Receive(command))
	must.Succeed(t, ue.Verify(r, keys))
	ue.StartIntegrity(security.Uplink, keys)
	complete := sent(ue.Protect([]byte("complete")))
	ue.Activate(keys)
	if r := must.Get(ue.Receive(behind)); !r.Verified || !bytes.Equal(r.SDU, message) {
		t.Errorf("%+v", r)
	}
	if ue.Verify(r, keys) == nil {
		t.Error("an old PDU was verified")
	}
	must.Succeed(t, enb.Verify(must.Get(enb.Receive(complete)), keys))
	discards(t, enb, []byte{2, 0xab, 0, 0, 0, 0}, security.DiscardBadMAC)
}

func TestSRBGate(t *testing.T) {
	ue, enb := srbs(keys)
	for lost := range 32 {
		for range lost {
			sent(ue.Protect(message))
		}
		pdu, count, _ := ue.Protect(message)
		for bit := range 8 * len(pdu) {
			flipped := bytes.Clone(pdu)
			flipped[bit/8] ^= 1 << (bit % 8)
			discards(t, enb, flipped, security.DiscardBadMAC)
		}
		discards(t, ue, pdu, security.DiscardBadMAC) // reflected
		if r := must.Get(enb.Receive(pdu)); r.Count != count || !bytes.Equal(r.SDU, message) {
			t.Fatalf("after %d lost: %+v", lost, r)
		}
		discards(t, enb, pdu, security.DiscardReplay)
	}
	discards(t, enb, make([]byte, 5), security.DiscardMalformed)
	discards(t, enb, make([]byte, MaxSDU+6), security.DiscardTooLong)
}

func TestReestablishNeedsNewKeys(t *testing.T) {
	var audit security.Recorder
	ue, _ := srbs(keys)
	ue.Audit = audit.Record
	sent(ue.Protect(message))
	must.FailWith(t, ue.Reestablish(must.Get(NewKeys(keys.KeNB(), aes))), ErrKeysUsed)
	must.Succeed(t, ue.Reestablish(other))
	if _, count, _ := ue.Protect([]byte("second")); count != 0 || audit.Err() != nil {
		t.Fatal(count, audit.Err())
	}
	ue.nextSend = 0 // what the guard prevents
	sent(ue.Protect(message))
	if len(audit.Reused()) != 2 {
		t.Error(audit.Reused())
	}
}

func TestSRBExhaustion(t *testing.T) {
	ue, enb := srbs(keys)
	first := sent(ue.Protect(message))
	ue.nextSend, enb.nextReceive = MaxCount, MaxCount
	must.Get(enb.Receive(sent(ue.Protect(message))))
	if _, _, err := ue.Protect(message); !errors.Is(err, security.ErrCountExhausted) || !enb.NearWrap() {
		t.Error(err)
	}
	discards(t, enb, first, security.DiscardExhausted)
}

func TestShortMACI(t *testing.T) {
	k := must.Get(NewKeys(keys.KeNB(), security.Algorithms{Integrity: security.EIA3}))
	input := []byte{0x00, 0x19, 0xb0, 0x10, 0x08, 0x02, 0x30}
	want := must.Get(zuc.NewEIAHash(k.KeNB().RRCInt(security.EIA3).Bytes(), 0xffffffff, 31, 1)).Finish(input, 56)
	if got := k.ShortMACI(input); !got.Equal(security.ShortMAC(want[2:])) {
		t.Errorf("got %v, want the end of %x", got, want)
	}
}

func Example() {
	keys, _ := NewKeys(security.NewKeNB([32]byte{1}), security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2})
	ue, _ := NewDRB(security.UE, 1, keys)
	enb, _ := NewDRB(security.Network, 1, keys)

	count, _ := ue.Assign()
	pdu, _ := ue.Seal(nil, count, []byte("ping"))
	sdu, count, _ := enb.Open(nil, pdu)
	fmt.Printf("%s, COUNT %d\n", sdu, count)

	_, _, err := enb.Open(nil, pdu)
	fmt.Println(security.DiscardReason(err))
	// Output:
	// ping, COUNT 0
	// duplicate
}
