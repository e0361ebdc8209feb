package congestion_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/iface/congestion"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var none, full, slow = node.Backlog{}, node.Backlog{Full: 0.6}, node.Backlog{Wait: time.Second}

// admitted asks a gate a thousand times, and returns the places that it gave.
func admitted(g *congestion.Gate, priority congestion.Priority, limit int, backlog node.Backlog) (places []*congestion.Place) {
	for range 1000 {
		if place, refused := g.Admit(priority, limit, backlog); refused == nil {
			places = append(places, place)
		}
	}
	return places
}

func TestAGateKeepsRoomForServiceAndGetsItsPlacesBack(t *testing.T) {
	l := loop.NewVirtual()
	g := congestion.NewGate(l)
	places := admitted(g, congestion.Registration, 100, none)
	must.Equal(t, "the registrations", len(places), 100)
	must.Equal(t, "the service requests", len(admitted(g, congestion.Service, 100, none)), 100)
	must.Equal(t, "the emergencies", len(admitted(g, congestion.Emergency, 100, full)), 1000)
	places[0].Leave()
	places[0].Leave()
	must.Equal(t, "the set-ups after one has ended", g.Setups(), 1199)
	l.RunFor(5 * time.Second)
	places[1].Leave()
	must.Equal(t, "the set-ups after their time", g.Setups(), 0)
}

func TestAGateThatIsBehindAdmitsFew(t *testing.T) {
	for _, backlog := range []node.Backlog{full, slow} {
		must.Equal(t, "the registrations", len(admitted(congestion.NewGate(loop.NewVirtual()), congestion.Registration, 100, backlog)), 32)
		must.Equal(t, "those with no limit", len(admitted(congestion.NewGate(loop.NewVirtual()), congestion.Registration, 0, backlog)), 1000)
	}
}

func TestTheWaitTimeGrowsWithTheRefusals(t *testing.T) {
	l := loop.NewVirtual()
	g := congestion.NewGate(l)
	waitAfter := func(requests int) time.Duration {
		var last *congestion.Refusal
		for range requests {
			_, last = g.Admit(congestion.Registration, 1, none)
		}
		return last.Wait
	}
	must.Equal(t, "the first wait", waitAfter(2), time.Second)
	must.Equal(t, "the wait after 1,000", waitAfter(1000), 5*time.Second)
	must.Equal(t, "the wait after 20,000", waitAfter(20_000), 15*time.Second)
	l.RunFor(15 * time.Second)
	must.Equal(t, "the wait once they have come back", waitAfter(2), time.Second)
}

func TestAQueueKeepsItsOrderAndWaitsOutAReject(t *testing.T) {
	l := loop.NewVirtual()
	q, turns := congestion.NewQueue(l, 1), make([]congestion.Turn, 4)
	var started []int
	await := func(i int) { turns[i].Await(q, func() { started = append(started, i) }) }
	expect := func(after time.Duration, want ...int) {
		t.Helper()
		l.RunFor(after)
		if !slices.Equal(started, want) {
			t.Fatalf("%v have started, want %v", started, want)
		}
	}
	for i := range turns {
		await(i)
	}
	turns[1].End()
	turns[0].End()
	expect(0, 0, 2)

	turns[2].Rejected(&node.Env{Loop: l, Rand: rand.NewChaCha8([32]byte{})}, time.Second)
	await(2)
	expect(time.Second, 0, 2)
	expect(time.Second, 0, 2, 3)
	must.Equal(t, "the end of the wait of one in line", turns[2].HeldUntil(), l.Now())
	expect(5*time.Second, 0, 2, 3, 2) // The place of one that never ends comes free too.
}

func TestByDefaultACellRefusesNothingOfTwoRadios(t *testing.T) {
	g := congestion.NewGate(loop.NewVirtual())
	for _, priority := range []congestion.Priority{congestion.Service, congestion.Registration} {
		for range 2*congestion.UESetups + congestion.UESetups/4 {
			if _, refused := g.Admit(priority, congestion.NodeSetups, none); refused != nil {
				t.Fatalf("with %d set-ups: %s", g.Setups(), refused.Cause)
			}
		}
	}
}
