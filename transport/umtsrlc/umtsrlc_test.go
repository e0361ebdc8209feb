package umtsrlc_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

func Example() {
	sender, receiver := umtsrlc.NewAM(4), umtsrlc.NewAM(4)
	if err := sender.Send([]byte("hello"), nil); err != nil {
		log.Fatal(err)
	}
	for sender.Ready() {
		pdu := sender.Pull()
		fmt.Printf("PDU %x: %v\n", pdu, receiver.Receive(pdu))
	}
	sdu, _ := receiver.Next(nil)
	status := receiver.Status()
	fmt.Printf("%s; STATUS %x: %v\n", sdu, status, sender.Receive(status))
	fmt.Println(sender.Acknowledged(), "acknowledged")
	// Output:
	// PDU 800068656c6c: <nil>
	// PDU 800e6f: <nil>
	// hello; STATUS 020020: <nil>
	// 1 acknowledged
}

func scramble(sn uint16, data []byte) error {
	for i := range data {
		data[i] ^= byte(sn) + byte(i)
	}
	return nil
}

func drain(a *umtsrlc.AM, decipher umtsrlc.Cipher) (sdus [][]byte) {
	for {
		sdu, err := a.Next(decipher)
		if sdu == nil && err == nil {
			return sdus
		}
		sdus = append(sdus, sdu)
	}
}

func TestAMDeliversEverythingInOrderOverABadLink(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := umtsrlc.NewAM(3), umtsrlc.NewAM(3)
		for range rapid.SampledFrom([]int{0, 4090}).Draw(t, "first sequence number") {
			_, _ = a.Send([]byte{1}, nil), b.Receive(a.Pull())
			drain(b, nil)
			_ = a.Receive(b.Status())
		}
		a.Acknowledged()
		sent := rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 1, 40), 1, 20).Draw(t, "SDUs")
		for _, sdu := range sent {
			must.Succeed(t, a.Send(sdu, scramble))
		}
		var link, got [][]byte
		acked := 0
		deliver := func(pdu []byte) {
			if umtsrlc.IsControl(pdu) {
				_ = a.Receive(pdu) // a late one may name what is acknowledged
				acked += a.Acknowledged()
			} else if err := b.Receive(pdu); err != nil {
				t.Fatal(err)
			}
			got = append(got, drain(b, scramble)...)
			if b.StatusDue() {
				link = append(link, b.Status())
			}
		}
		for round := 0; acked < len(sent); round++ {
			for a.Ready() {
				link = append(link, slices.Clone(a.Pull()))
			}
			for len(link) > 0 {
				i, fate := 0, 0
				if round < 10 {
					i, fate = rapid.IntRange(0, len(link)-1).Draw(t, "next"), rapid.IntRange(0, 3).Draw(t, "fate")
				}
				pdu := link[i]
				link = slices.Delete(link, i, i+1)
				for range []int{1, 1, 0, 2}[fate] {
					deliver(pdu)
				}
			}
			if err := a.Tick(); err != nil || round > 100 {
				t.Fatalf("round %d: %v", round, err)
			}
		}
		if !slices.EqualFunc(sent, got, bytes.Equal) || a.Waiting() {
			t.Fatalf("got %x", got)
		}
	})
}

func TestAMGivesUpAfterMaxDAT(t *testing.T) {
	a, sends := umtsrlc.NewAM(16), 0
	err := a.Send([]byte("lost"), nil)
	for ; err == nil; err = a.Tick() {
		if a.Pull() != nil {
			sends++
		}
	}
	if !errors.Is(err, umtsrlc.ErrUnrecoverable) || sends != umtsrlc.MaxDAT {
		t.Errorf("%v after %d", err, sends)
	}
}

func TestAMReportsAGapAndRefusesAnImpossibleReport(t *testing.T) {
	a, b := umtsrlc.NewAM(1), umtsrlc.NewAM(1)
	_ = a.Send([]byte("abcd"), nil)
	for sn := range 4 {
		if pdu := a.Pull(); sn == 0 || sn == 3 {
			_ = b.Receive(pdu)
		}
	}
	drain(b, nil)
	// LIST of one range, from 1 with 1 more; ACK up to 1.
	if status := b.Status(); !bytes.Equal(status, []byte{0x03, 0x10, 0x01, 0x12, 0x00, 0x10}) || a.Receive(status) != nil {
		t.Fatalf("%x", status)
	}
	if first, second := umtsrlc.SequenceNumber(a.Pull()), umtsrlc.SequenceNumber(a.Pull()); first != 1 || second != 2 || a.Ready() {
		t.Errorf("sent %d and %d again", first, second)
	}
	if err := a.Receive([]byte{0x02, 0x00, 0x50}); !errors.Is(err, umtsrlc.ErrMalformed) || a.Acknowledged() != 0 {
		t.Errorf("an acknowledgement of what was never sent gave %v", err)
	}
}

func TestLimits(t *testing.T) {
	a, b := umtsrlc.NewAM(1), umtsrlc.NewAM(1)
	if !errors.Is(a.Send(nil, nil), umtsrlc.ErrSize) || a.Send(make([]byte, umtsrlc.Window), nil) != nil || !errors.Is(a.Send([]byte{1}, nil), umtsrlc.ErrFull) {
		t.Error("Send took what it should not")
	}
	for sn := range 8 { // an SDU that is too long, and a good one behind it
		header := []byte{0x80, byte(sn << 3)}
		if sn >= 6 {
			header[1] |= 2
		}
		_ = b.Receive(append(header, make([]byte, umtsrlc.MaxPayload)...))
	}
	if got := drain(b, nil); len(got) != 2 || got[0] != nil || len(got[1]) != umtsrlc.MaxPayload {
		t.Errorf("got %d SDUs", len(got))
	}
}

func TestUMRoundTripsEverySize(t *testing.T) {
	var u umtsrlc.UM
	for size := 1; size <= umtsrlc.MaxPayload; size++ {
		sdu := bytes.Repeat([]byte{byte(size)}, size)
		pdu, err := u.Send(sdu, scramble)
		if got, _ := umtsrlc.ReadUM(pdu, scramble); err != nil || !bytes.Equal(got, sdu) {
			t.Fatalf("%d octets: %v", size, err)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte{0x03, 0x10, 0x01, 0x12, 0x00, 0x10}, []byte{0x80, 0x0e, 1})
	f.Add([]byte{0x01, 0xf9, 0x02, 7}, []byte{0x02, 0x00, 0x20})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		a := umtsrlc.NewAM(2)
		_ = a.Send([]byte("abcdef"), nil)
		a.Pull()
		a.Pull()
		for _, pdu := range [][]byte{first, second, first} {
			_, _ = umtsrlc.ReadUM(slices.Clone(pdu), nil)
			_, _ = a.Receive(pdu), a.Tick()
			drain(a, nil)
			a.Status()
			if a.Acknowledged() > 0 {
				t.Fatal("an SDU was acknowledged before its last PDU was sent")
			}
		}
		for a.Ready() {
			a.Pull()
		}
	})
}
