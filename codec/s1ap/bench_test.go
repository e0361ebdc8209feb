//go:build unix

package s1ap_test

import (
	"testing"

	"github.com/free5gc/aper"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// attachPairs are the two messages as an attach has them: one default bearer.
func attachPairs() []pair {
	ourQoS, theirQoS := ourQoS, theirQoS
	ourQoS.GbrQosInformation, theirQoS.GBR = nil, nil
	bearer := sample{24, "ERABToBeSetupListCtxtSUReq",
		[]s1ap.ERABToBeSetupItemCtxtSUReq{{ERABID: 5, ERABlevelQoSParameters: ourQoS, TransportLayerAddress: ourAddress, GTPTEID: ourTEID, NASPDU: nasBytes}},
		aperFields(65535, keyed{52, reject, aperContextERAB{ID: five, QoS: theirQoS, Tunnel: theirTunnel, NAS: new(aper.OctetString(nasBytes))}, extensible}).Interface(),
		erabList}
	return []pair{
		both(&s1ap.InitialUEMessage{}, initiating, 12, ignore, r(enbID), r(nasPDU), r(tai), i(cgi), i(rrcCause), r(stmsi)),
		both(&s1ap.InitialContextSetupRequest{}, initiating, 9, reject, r(mmeID), r(enbID), r(ambr), r(bearer), r(algorithms), r(kENB)),
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, p := range attachPairs() {
		wire := must.Get(s1ap.Append(nil, p.ours))
		measure(b, p.ours.Info().Name+"/keyhop", func() error {
			_, err := s1ap.Decode(wire)
			return err
		})
		measure(b, p.ours.Info().Name+"/aper", func() error { return aper.UnmarshalWithParams(wire, p.emptyTheirs(), pduTag) })
	}
}

func BenchmarkEncode(b *testing.B) {
	buffer := make([]byte, 0, 1024)
	for _, p := range attachPairs() {
		measure(b, p.ours.Info().Name+"/keyhop", func() error {
			_, err := s1ap.Append(buffer, p.ours)
			return err
		})
		measure(b, p.ours.Info().Name+"/aper", func() error {
			_, err := aper.MarshalWithParams(p.theirs, pduTag)
			return err
		})
	}
}

// measure also reports the process's CPU time, which holds on a busy machine.
func measure(b *testing.B, name string, work func() error) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		start := cpuTime(b)
		for b.Loop() {
			must.Succeed(b, work())
		}
		b.ReportMetric(float64(cpuTime(b)-start)/float64(b.N), "cpu-ns/op")
	})
}

func cpuTime(b *testing.B) int64 {
	var t unix.Timespec
	must.Succeed(b, unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t))
	return t.Nano()
}

func TestAllocations(t *testing.T) {
	buffer := make([]byte, 0, 1024)
	for _, p := range attachPairs() {
		p.check(t)
		wire := must.Get(s1ap.Append(nil, p.ours))
		if n := fewestAllocations(func() { _, _ = s1ap.Decode(wire) }); n > 3 {
			t.Errorf("decoding %s allocates %v times", p.ours.Info().Name, n)
		}
		if n := fewestAllocations(func() { _, _ = s1ap.Append(buffer, p.ours) }); n > 0 {
			t.Errorf("encoding %s allocates %v times", p.ours.Info().Name, n)
		}
	}
}

// fewestAllocations takes the best of many runs, because under the race detector
// a sync.Pool drops some of what it is given.
func fewestAllocations(work func()) float64 {
	fewest := testing.AllocsPerRun(1, work)
	for range 50 {
		fewest = min(fewest, testing.AllocsPerRun(1, work))
	}
	return fewest
}
