package pdcp

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

func drb(role security.Role, k *Keys, s State) *DRB {
	d := must.Get(NewDRB(role, 1, k))
	must.Do(d.SetState(s))
	return d
}

// specReceiver is TS 36.323 5.1.2.1.2 in the specification's own variables.
type specReceiver struct{ hfn, next, lastSubmitted int }

func (r *specReceiver) receive(sn int) (count int, ok bool) {
	hfn := r.hfn
	switch behind := r.lastSubmitted - sn; {
	case -behind > Window || 0 <= behind && behind < Window:
		return 0, false
	case r.next-sn > Window:
		r.hfn++
		hfn, r.next = r.hfn, sn+1
	case sn-r.next >= Window:
		hfn--
	case sn >= r.next:
		if r.next = sn + 1; r.next > 4095 {
			r.next, r.hfn = 0, r.hfn+1
		}
	}
	r.lastSubmitted = sn
	return hfn<<12 | sn, true
}

func TestWindowFollowsTheSpecification(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d, spec := drb(security.UE, keys, State{}), specReceiver{lastSubmitted: 4095}
		for range 100 {
			step := rapid.OneOf(rapid.IntRange(0, 4095), rapid.IntRange(2046, 2050)).Draw(t, "step")
			sn := (spec.lastSubmitted + step) % 4096
			want, ok := spec.receive(sn)
			_, count, err := d.Open(nil, []byte{0x80 | byte(sn>>8), byte(sn), 0})
			if ok && (err != nil || int(count) != want) || !ok && !errors.Is(err, security.DiscardDuplicate) {
				t.Fatalf("SN %d: COUNT %d, %v; want %d, %v", sn, count, err, want, ok)
			}
		}
	})
}

func TestLosslessHandover(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const n = 20
		start := security.Count(rapid.SampledFrom([]int{0, 4090, 1<<20 - 3}).Draw(t, "start"))
		var audit security.Recorder
		source, ue := drb(security.Network, keys, State{NextSend: start}), drb(security.UE, keys, State{FirstMissing: start})
		source.Audit = audit.Record
		sdu := func(c security.Count) []byte { return fmt.Append(nil, c) }
		got := map[security.Count]bool{}
		take := func(plain []byte, count security.Count, err error) {
			if err != nil || got[count] || !bytes.Equal(plain, sdu(count)) {
				t.Fatalf("COUNT %d: %q, %v", count, plain, err)
			}
			got[count] = true
		}
		for range n {
			count := must.Get(source.Assign())
			if pdu := must.Get(source.Seal(nil, count, sdu(count))); rapid.Bool().Draw(t, "arrives") {
				take(ue.OpenOutOfOrder(nil, pdu))
				if _, again, err := ue.OpenOutOfOrder(nil, pdu); !errors.Is(err, security.DiscardDuplicate) || again != count {
					t.Fatal(again, err)
				}
			}
		}

		target := drb(security.Network, other, source.State())
		target.Audit = audit.Record
		ue = drb(security.UE, keys, ue.State())
		ue.SetKeys(other)
		report := must.Get(ParseStatusReport(ue.StatusReport().Append(nil)))
		for forwarded := range security.Count(n) {
			_, sn := SplitCount(start + forwarded)
			if count, _ := target.AssignedCount(sn); !target.Confirms(report, count) {
				take(ue.Open(nil, must.Get(target.Seal(nil, count, sdu(count)))))
			}
		}
		if len(got) != n || ue.NextCount(security.Downlink) != start+n || audit.Err() != nil {
			t.Fatal(len(got), ue.NextCount(security.Downlink), audit.Err())
		}
	})
}

func TestStatusReportLayout(t *testing.T) {
	d := drb(security.UE, keys, State{FirstMissing: JoinCount(3, 0xffe)})
	for _, pdu := range [][]byte{{0x8f, 0xff, 0}, {0x80, 0x07, 0}} { // 1 and 9 after the first missing
		sent(d.OpenOutOfOrder(nil, pdu))
	}
	pdu := d.StatusReport().Append(nil)
	if _, _, err := d.Open(nil, pdu); !bytes.Equal(pdu, []byte{0x0f, 0xfe, 0x80, 0x80}) || !errors.Is(err, security.DiscardControlPDU) {
		t.Errorf("%x, %v", pdu, err)
	}
}

func TestDRBRefusals(t *testing.T) {
	ue := drb(security.UE, keys, State{})
	if _, ok := ue.AssignedCount(0); ok {
		t.Error("found a COUNT before any was assigned")
	}
	if _, err := ue.Seal(nil, 0, message); err == nil {
		t.Error("sealed under a COUNT that Assign will give out")
	}
	ue, enb := drb(security.UE, keys, State{NextSend: MaxCount}), drb(security.Network, keys, State{FirstMissing: MaxCount})
	sent(enb.Open(nil, must.Get(ue.Seal(nil, must.Get(ue.Assign()), message))))
	_, err1 := ue.Assign()
	_, _, err2 := enb.Open(nil, []byte{0x80, 0, 0})
	if !errors.Is(err1, security.ErrCountExhausted) || !errors.Is(err2, security.DiscardExhausted) || !ue.NearWrap() {
		t.Error(err1, err2)
	}
	if ue.SetState(State{}) == nil {
		t.Error("the sending COUNT went back")
	}
}

func TestInPlaceWithoutAllocation(t *testing.T) {
	for a := range security.EEA(4) {
		k := must.Get(NewKeys(keys.KeNB(), security.Algorithms{Ciphering: a, Integrity: security.EIA2}))
		ue, enb := drb(security.UE, k, State{}), drb(security.Network, k, State{})
		want := bytes.Repeat(message, 20)
		buffer := append(make([]byte, DRBHeaderSize), want...)
		allocations := testing.AllocsPerRun(100, func() {
			pdu := must.Get(ue.Seal(buffer[:0], must.Get(ue.Assign()), buffer[DRBHeaderSize:]))
			if !bytes.Equal(sent(enb.Open(pdu[DRBHeaderSize:DRBHeaderSize], pdu)), want) {
				t.Fatal(a, "changed the SDU")
			}
		})
		if allocations > 0 {
			t.Error(a, allocations)
		}
	}
}

func FuzzReceive(f *testing.F) {
	ue, _ := srbs(keys)
	f.Add(sent(ue.Protect(message)), uint32(0))
	f.Add([]byte{0x80, 0x01, 0xaa}, uint32(MaxCount))
	f.Add([]byte{0x0f, 0xfe, 0x80, 0x80}, uint32(4094))
	f.Fuzz(func(t *testing.T, pdu []byte, n uint32) {
		count := security.Count(n)
		_, srb := srbs(keys)
		srb.nextReceive = count
		if _, err := srb.Receive(pdu); (err == nil) != (srb.nextReceive > count) {
			t.Error(err)
		}
		d := drb(security.UE, keys, State{count, count, pdu})
		_, _, early := d.OpenOutOfOrder(nil, pdu)
		if _, _, again := d.Open(nil, pdu); early == nil && again == nil || d.firstMissing < count || len(d.State().Received) > Window/8 {
			t.Error(d.State())
		}
		if r, err := ParseStatusReport(pdu); err == nil && (!bytes.Equal(r.Append(nil), pdu) || d.Confirms(r, count)) {
			t.Error(r)
		}
	})
}
