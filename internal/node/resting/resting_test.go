package resting

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

type ue struct {
	imsi   ident.IMSI
	tmsi   uint32
	secret []byte
	due    time.Time // zero if it has no timer
	busy   bool
}

// node keeps a copy of each UE, to compare with what wakes.
type node struct {
	t      *testing.T
	clock  *loop.Loop
	byIMSI *Table[ue]
	byTMSI *Index[uint32, ue]
	copies map[ident.IMSI]ue
	woken  int
}

func newNode(t *testing.T) *node {
	n := &node{t: t, clock: loop.NewVirtual(), copies: map[ident.IMSI]ue{}}
	n.byIMSI = NewTable(n.clock, n)
	n.byTMSI = NewIndex[uint32, ue](n.byIMSI.Shelf, Integer)
	return n
}

func imsiOf(number int) ident.IMSI { return ident.IMSI(fmt.Sprintf("00101%0*d", 5+number%6, number)) }

func (n *node) add(u ue) {
	n.copies[u.imsi] = u
	n.byIMSI.Set(u.imsi, &u)
	n.byTMSI.Set(u.tmsi, &u)
	n.byIMSI.Offer(u.imsi)
}

func (n *node) remove(u *ue) {
	n.byIMSI.Delete(u.imsi)
	n.byTMSI.Delete(u.tmsi)
}

func (n *node) Rest(u *ue) {
	if u.busy {
		n.byIMSI.Offer(u.imsi)
		return
	}
	wait := Forever
	if !u.due.IsZero() {
		wait = u.due.Sub(n.clock.Now())
	}
	n.remove(u)
	n.byIMSI.Put(u.imsi, u.secret, wait, n.byTMSI.Name(u.tmsi))
}

func (n *node) Wake(imsi ident.IMSI, record []byte, left time.Duration) {
	u := n.copies[imsi]
	if !bytes.Equal(record, u.secret) || u.due.IsZero() != (left == Forever) || !u.due.IsZero() && !n.clock.Now().Add(left).Equal(u.due) {
		n.t.Fatalf("%s wakes at %v with %v left and %x, and not as %+v", imsi, n.clock.Now(), left, record, u)
	}
	if left == 0 {
		u.due = time.Time{}
	}
	n.woken++
	n.add(u)
}

func (n *node) awake() int { return len(slices.Collect(n.byIMSI.Awake())) }

func TestUEsWakeAsTheyRestedAndOnTime(t *testing.T) {
	n, random := newNode(t), rand.New(rand.NewPCG(1, 1))
	const count = 2000
	for range 10 * count {
		number := random.IntN(count)
		imsi, tmsi := imsiOf(number), uint32(number)
		_, exists := n.copies[imsi]
		must.Equal(t, "whether the TMSI is taken", n.byTMSI.Has(tmsi), exists)
		switch {
		case !exists:
			u := ue{imsi: imsi, tmsi: tmsi, secret: bytes.Repeat([]byte{byte(number) | 1}, random.IntN(1<<random.IntN(18)))}
			if number%7 == 0 { // These are not looked up, as their timers do not run while they are awake.
				u.due = n.clock.Now().Add(time.Minute + time.Duration(random.Int64N(int64(time.Minute))))
			}
			n.add(u)
		case number%7 == 0:
		case random.IntN(3) == 0:
			n.remove(n.byIMSI.Get(imsi))
			delete(n.copies, imsi)
		default:
			must.Equal(t, "the UE of a TMSI", n.byTMSI.Get(tmsi).imsi, imsi)
		}
		n.clock.RunFor(5 * time.Millisecond)
	}
	n.clock.RunFor(3 * time.Minute)
	must.Equal(t, "the number awake", n.awake(), 0)
	must.Equal(t, "the number of TMSIs", n.byTMSI.Len(), len(n.copies))
	var listed []ident.IMSI
	for imsi, u := range n.byIMSI.All() {
		listed = append(listed, imsi)
		must.Equal(t, "whether its timer has ended", u.due.IsZero(), true)
		must.Equal(t, "the number awake in a listing", n.awake(), 1)
	}
	must.Equal(t, "whether all are listed in order", slices.Equal(listed, slices.Sorted(maps.Keys(n.copies))), true)

	for _, u := range n.byIMSI.All() {
		n.remove(u)
	}
	must.Equal(t, "what is left of blocks and timers", len(n.byIMSI.Shelf.slabs.blocks)+n.clock.Timers(), 0)
}

func TestAUEThatWakesLeavesNoKey(t *testing.T) {
	n, secret := newNode(t), []byte("a key of the UE")
	n.add(ue{imsi: imsiOf(1), tmsi: 1, secret: secret})
	n.add(ue{imsi: imsiOf(2), tmsi: 2, secret: []byte("a key of others")})
	n.clock.RunFor(quietTime)
	memory := n.byIMSI.Shelf.slabs.blocks[0].memory
	must.Equal(t, "the copies at rest", bytes.Count(memory, secret), 1)
	n.byTMSI.Get(1)
	must.Equal(t, "the copies once it is awake", bytes.Count(memory, secret), 0)
}

func TestABusyUEAndOneOfferedAgainStayAwake(t *testing.T) {
	n := newNode(t)
	n.add(ue{imsi: imsiOf(1), tmsi: 1, busy: true})
	n.add(ue{imsi: imsiOf(2), tmsi: 2})
	for range 10 {
		n.clock.RunFor(quietTime / 2)
		n.byIMSI.Offer(imsiOf(2))
	}
	must.Equal(t, "the number awake", n.awake(), 2)
	n.byTMSI.Get(1).busy = false
	n.clock.RunFor(2 * quietTime)
	must.Equal(t, "the number awake later", n.awake()+n.woken, 0)
}

func TestAWalkLetsOtherEventsRun(t *testing.T) {
	n := newNode(t)
	for i := range 3 * maxAtOnce {
		n.add(ue{imsi: imsiOf(i), tmsi: uint32(i)})
	}
	n.clock.RunFor(time.Minute)
	all, ended := slices.Sorted(maps.Keys(n.copies)), false
	var visited []ident.IMSI
	n.byIMSI.Walk(func(imsi ident.IMSI, _ *ue) bool {
		visited = append(visited, imsi)
		return true
	}, func() { ended = true })
	n.clock.Post(func() {
		must.Equal(t, "the UEs visited before another event", len(visited), maxAtOnce)
		must.Equal(t, "the UEs left awake", len(n.byIMSI.awake), 0)
		n.remove(n.byIMSI.Get(all[len(all)-1]))
	})
	n.clock.RunUntil(time.Minute, func() bool { return ended })
	must.Equal(t, "whether all but the one that went are visited, in order", slices.Equal(visited, all[:len(all)-1]), true)
}

func TestIMSIsArePackedApart(t *testing.T) {
	for _, imsi := range []ident.IMSI{"000000", "0000000", "999999999999999", "001010000000001"} {
		must.Equal(t, "the IMSI", Pack(imsi).IMSI(), imsi)
	}
	for _, other := range []ident.IMSI{"", "00101a", "00101/", "0010100000000011"} {
		must.Equal(t, "the number of "+string(other), Pack(other), 0)
	}
}

func TestASharedValueGoesWithItsLastUse(t *testing.T) {
	var s Shared[string]
	first, second, other := s.Lend("a"), s.Lend("a"), s.Lend("b")
	must.Equal(t, "the values", s.Redeem(first)+s.Redeem(other)+s.Value(second)+s.Redeem(second), "abaa")
	must.Equal(t, "what is left", len(s.numbers)+len(s.uses), 0)
}
