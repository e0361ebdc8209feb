package trace_test

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/capture"
)

// script is a capture that is written a message at a time, ten milliseconds apart.
type script struct {
	*capture.Recorder
	writer *capture.Writer
	out    bytes.Buffer
	now    time.Time
}

func newScript() *script {
	s := &script{now: time.Unix(1e9, 0)}
	s.writer = must.Get(capture.NewWriter(&s.out, capture.RawIP("tap")))
	s.Recorder = capture.NewRecorder(s.writer, "tap")
	return s
}

func (s *script) tick() time.Time {
	s.now = s.now.Add(10 * time.Millisecond)
	return s.now
}

func (s *script) bytes() []byte {
	must.Do(s.writer.Flush())
	return s.out.Bytes()
}

func words32(words ...uint32) (b []byte) {
	for _, w := range words {
		b = binary.BigEndian.AppendUint32(b, w)
	}
	return b
}

func avp(code uint32, value []byte) []byte {
	return append(append(words32(code, 0x40<<24|uint32(8+len(value))), value...), make([]byte, -len(value)&3)...)
}

const s6aApplication, gxApplication, cxApplication = 16777251, 16777238, 16777216

func diameterMessage(flags, command, application, hop, end uint32, avps ...[]byte) []byte {
	body := slices.Concat(append([][]byte{avp(263, words32(end))}, avps...)...)
	return append(words32(1<<24|uint32(20+len(body)), flags<<24|command, application, hop, end), body...)
}

func updateLocation(hop, end uint32, more ...[]byte) []byte {
	return diameterMessage(0xc0, 316, s6aApplication, hop, end, append(more, avp(1, []byte("001010000000001")))...)
}

func roamingNotAllowed(hop, end uint32) []byte {
	return diameterMessage(0x40, 316, s6aApplication, hop, end, avp(297, avp(298, words32(5004))))
}

var at = netip.MustParseAddrPort

func TestDiameterInTCPIsReadOnceHoweverItIsCut(t *testing.T) {
	stream := slices.Concat(updateLocation(1, 1), diameterMessage(0xc0, 272, gxApplication, 2, 2), updateLocation(3, 3), diameterMessage(0xc0, 300, cxApplication, 4, 4))
	for size := 1; size <= len(stream); size += 7 {
		s := newScript()
		flow := s.TCP(at("10.0.0.1:40000"), at("10.0.0.2:3999"))
		for piece := range slices.Chunk(stream, size) {
			flow.Sent(s.tick(), piece)
		}
		var frames [][]byte
		for r := must.Get(capture.NewReader(bytes.NewReader(s.bytes()))); r.Next() == nil; {
			frames = append(frames, bytes.Clone(r.Data))
		}
		for i := 21; i+1 < len(frames); i += 2 { // out of order
			frames[i], frames[i+1] = frames[i+1], frames[i]
		}
		again := newScript()
		for _, frame := range frames {
			again.IP(again.tick(), frame)
			again.IP(again.tick(), frame) // retransmitted
		}
		r := tracetest.Run(t, noKeys(), again.bytes())
		if len(r.All) != 2 || timesOf(r.Skipped, "Diameter Gx") != 1 || timesOf(r.Skipped, "Diameter Cx") != 1 || r.Tally.Incomplete != 2 {
			t.Fatalf("in segments of %d:\n%s", size, ladder(r))
		}
	}
}

func TestDiameterInTCPGoesOnAfterAGap(t *testing.T) {
	s := newScript()
	flow := s.TCP(at("10.0.0.1:40000"), at("10.0.0.2:3868"))
	for piece := range slices.Chunk(slices.Concat(updateLocation(1, 1), updateLocation(2, 2), updateLocation(3, 3)), 40) {
		flow.Sent(s.tick(), piece)
	}
	flow.Received(s.tick(), roamingNotAllowed(3, 3))
	r := tracetest.Run(t, noKeys(), rewrite(func(f *capture.Reader) bool { return f.Number != 2 }, s.bytes()))
	if p := wantProcedure(t, r, "S6a Update Location", verdict.Unsuccessful, "5004"); p.UE == nil {
		t.Errorf("the request after the gap was not read:\n%s", ladder(r))
	}
}

func TestARelayedRequestIsOneExchange(t *testing.T) {
	for _, route := range [][]byte{avp(282, []byte("mme")), nil} {
		s := newScript()
		mme, agent, out, hss := at("10.0.0.1:40000"), at("10.0.0.5:3868"), at("10.0.0.5:50000"), at("10.0.0.2:3869")
		near := s.TCP(mme, agent)
		near.Sent(s.tick(), updateLocation(1, 7))
		s.SCTP(out, hss).Message(s.tick(), 0, 0, updateLocation(900, 7, route))
		s.SCTP(hss, out).Message(s.tick(), 0, 46, roamingNotAllowed(900, 7))
		near.Received(s.tick(), roamingNotAllowed(1, 7))
		r := tracetest.Run(t, noKeys(), s.bytes())
		wantProcedure(t, r, "S6a Update Location", verdict.Unsuccessful, "the HSS answered 5004 (roaming not allowed)")
		var way []string
		for _, m := range r.All {
			way = append(way, m.To.Name)
		}
		if got := strings.Join(way, ", "); r.Tally.Total() != 1 || got != "Diameter agent 10.0.0.5, HSS 10.0.0.2, Diameter agent 10.0.0.5, MME 10.0.0.1" {
			t.Errorf("%+v by way of %s", r.Tally, got)
		}
	}
}

func TestPiggybackedAndRepeatedGTP(t *testing.T) {
	s := newScript()
	mme, sgw, pgw := at("10.0.0.1:2124"), at("10.0.0.3:2124"), at("10.0.0.4:2123")
	message := func(kind gtpv2.MessageType, teid ident.TEID, sequence uint32, ies ...gtpv2.IE) gtpv2.Message {
		m := gtpv2.New(kind, teid, ies...)
		m.Sequence = sequence
		return m
	}
	send := func(from, to netip.AddrPort, m gtpv2.Message) { s.UDP(s.tick(), from, to, must.Get(m.Append(nil))) }
	end := func(i gtpv2.Interface, teid ident.TEID, node netip.AddrPort) gtpv2.IE {
		return gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(i, teid, node.Addr()))
	}
	cause := func(v gtpv2.CauseValue) gtpv2.IE { return gtpv2.IECause.New(0, gtpv2.Cause{Value: v}) }
	imsi, accepted := gtpv2.IEIMSI.New(0, "001010000000001"), cause(gtpv2.RequestAccepted)
	for range 2 {
		send(mme, sgw, message(gtpv2.CreateSessionRequest, 0, 1, imsi, end(gtpv2.S11MME, 5, mme)))
	}
	send(sgw, pgw, message(gtpv2.CreateSessionRequest, 0, 1, imsi, end(gtpv2.S5CSGW, 6, sgw)))
	send(pgw, sgw, message(gtpv2.CreateSessionResponse, 6, 1, accepted, end(gtpv2.S5CPGW, 7, pgw)))
	created := message(gtpv2.CreateSessionResponse, 5, 1, accepted, end(gtpv2.S11S4SGW, 6, sgw))
	created.Piggybacked = new(message(gtpv2.CreateBearerRequest, 5, 9, gtpv2.IEEBI.New(0, 5)))
	send(sgw, mme, created)
	send(sgw, mme, created)
	send(mme, sgw, message(gtpv2.CreateBearerResponse, 6, 9, cause(gtpv2.UERefuses)))
	r := tracetest.Run(t, noKeys(), s.bytes())
	wantProcedure(t, r, "S11 Create Session", verdict.Succeeded)
	wantProcedure(t, r, "S11 Create Bearer", verdict.Unsuccessful, "the MME answered 88 (UE refuses)")
	if r.Tally.Total() != 2 || len(r.UEs) != 1 || len(r.All) != 7 || timesOf(r.Skipped, "GTP-C S5 or S8") != 2 {
		t.Errorf("want two procedures of one UE, and S5 only counted:\n%s", ladder(r))
	}
}

func TestKeysOfTheCoreAreHiddenUnlessAskedFor(t *testing.T) {
	n := startSplit(`{hss: {}, gw: {}, mme: {}, sgsn: {}, enb: {}, rnc: {key-file: ""}, ue: {umts-domains: ps}}`, "hss gw mme sgsn enb rnc ue")
	r := tracetest.Run(t, noKeys(), merged(n.play("enb handover psc=1", "sgsn rekey", "rnc handover pci=1").Tap))
	for _, show := range []bool{false, true} {
		var fields []byte
		for _, m := range r.All {
			if m.Dissector == "diameter" || m.Dissector == "gtpv2" {
				fields = append(fields, output.Fields(m.Layers[0], show)...)
			}
		}
		if slices.ContainsFunc(r.Keys, func(k *verdict.Key) bool { return bytes.Contains(fields, []byte(k.Secret.Hex())) }) != show {
			t.Errorf("with show=%v, is a key in %s?", show, fields)
		}
	}
}

func FuzzCore(f *testing.F) {
	f.Add(slices.Concat(updateLocation(1, 1), roamingNotAllowed(1, 1)), uint8(30))
	f.Add(must.Get(gtpv2.New(gtpv2.CreateSessionRequest, 0, gtpv2.IEIMSI.New(0, "001010000000001")).Append(nil)), uint8(0))
	f.Add([]byte("\x15\x01\x08\x09\x10\x10\x00\x00\x00\x00\x10"), uint8(0))
	f.Add([]byte("\x32\x1a\x00\x10\x00\x00\x00\x00\x00\x00\x00\x00\x10\x00\x00\x00\x01\x85\x00\x04\x0a\x00\x00\x01"), uint8(0))
	f.Fuzz(func(_ *testing.T, data []byte, size uint8) {
		s, from, to := newScript(), at("10.0.0.1:40000"), netip.MustParseAddr("10.0.0.2")
		data = data[:min(len(data), 4096)]
		for _, port := range []uint16{2123, 2152, 3868, 29118} {
			s.UDP(s.tick(), from, netip.AddrPortFrom(to, port), data)
			s.SCTP(from, netip.AddrPortFrom(to, port)).Message(s.tick(), 0, 0, data)
		}
		flow := s.TCP(from, netip.AddrPortFrom(to, 3868))
		for piece := range slices.Chunk(data, int(size)+1) {
			flow.Sent(s.tick(), piece)
			flow.Received(s.tick(), piece)
		}
		traceToNowhere(s.bytes(), newScript().bytes())
	})
}
