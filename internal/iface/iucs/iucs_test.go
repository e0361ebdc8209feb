package iucs_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/amr"
	"github.com/keyhop/keyhop/codec/iuup"
	"github.com/keyhop/keyhop/codec/rtp"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/iucs"
	"github.com/keyhop/keyhop/internal/node"
)

var here, there = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

// bed is a leg, and a scripted far end.
type bed struct {
	*sim.World
	leg       *iucs.Leg
	far       node.UDPSocket
	delivered []iucs.Speech
	answers   []iuup.Frame
}

func newBed(t *testing.T) *bed {
	b := &bed{World: sim.New(1)}
	env := b.Host("msc", here).Env
	env.Access.AddNode(there)
	var err error
	b.leg, err = iucs.New(env).Open(here, func(s iucs.Speech) { b.delivered = append(b.delivered, s) })
	if err != nil {
		t.Fatal(err)
	}
	b.far, err = b.Host("rnc", there).ListenUDP(netip.AddrPortFrom(there, 5000), func(_ netip.AddrPort, datagram []byte) {
		packet, _ := rtp.Parse(bytes.Clone(datagram))
		f, err := iuup.Parse(packet.Payload)
		if err != nil {
			t.Error(err)
		}
		b.answers = append(b.answers, f)
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *bed) say(f iuup.Frame) {
	b.far.Send(b.leg.Local(), rtp.Packet{Payload: f.Append(nil)}.Append(nil))
	b.Loop.RunFor(10 * time.Millisecond)
}

func offer(number uint8, more bool, versions uint16, c iuup.Combination) iuup.Frame {
	o := iuup.Offer{Subflows: 3, More: more, Versions: versions, Combinations: []iuup.Combination{c}}
	return iuup.Frame{Type: iuup.Control, Number: number, Payload: o.Append(nil)}
}

func TestALegSpeaksInTheFarEndsRFCIs(t *testing.T) {
	b, speech := newBed(t), iuup.Combination{RFCI: 9, Sizes: iucs.SizesOf(amr.Speech)}
	b.say(offer(0, false, 2, speech))
	b.say(offer(1, true, 3, speech))
	b.say(offer(2, false, 3, iuup.Combination{RFCI: 0, Sizes: iucs.SizesOf(amr.Silence)}))
	b.say(iuup.Frame{Type: iuup.Control, Number: 3, Procedure: iuup.TimeAlignment, Payload: []byte{1}})
	for i, want := range []iuup.Kind{iuup.Nack, iuup.Ack, iuup.Ack, iuup.Nack} {
		if got := b.answers[i]; got.Kind != want || got.Number != uint8(i) {
			t.Errorf("answer %d is %+v", i, got)
		}
	}

	frame := amr.Numbered(1)
	b.leg.Send(iucs.SpeechOf(&frame))
	b.say(iuup.Frame{RFCI: 9, Payload: frame.Payload()})
	b.say(iuup.Frame{RFCI: 9, Payload: frame.Payload()[:30]})
	b.say(iuup.Frame{RFCI: 1, Payload: frame.Payload()})
	if sent := b.answers[4]; sent.RFCI != 9 || !bytes.Equal(sent.Payload, frame.Payload()) {
		t.Errorf("the leg sent %+v", sent)
	}
	if len(b.delivered) != 1 || b.delivered[0].Sizes != speech.Sizes {
		t.Errorf("the leg delivered %+v", b.delivered)
	}
}

func TestALegHearsOnlyItsFarEnd(t *testing.T) {
	b, speech := newBed(t), iuup.Combination{Sizes: iucs.SizesOf(amr.Speech)}
	b.say(offer(0, false, 1, speech))
	b.leg.SetPeer(netip.MustParseAddrPort("192.0.2.3:5000"))
	b.say(iuup.Frame{Payload: make([]byte, 31)})
	b.say(offer(1, false, 1, speech))
	if len(b.delivered) > 0 || len(b.answers) != 1 {
		t.Errorf("the leg delivered %v and answered %v", b.delivered, b.answers)
	}
}

// FuzzLeg gives a leg a series of frames, whose CRCs are right so that they get past the parser.
func FuzzLeg(f *testing.F) {
	first := offer(0, false, 1, iuup.Combination{RFCI: 9, Sizes: iucs.SizesOf(amr.Speech)}).Payload
	f.Add(slices.Concat([]byte{byte(len(first)), 1, 0}, first, []byte{31, 0, 9}, make([]byte, 31)), false)
	f.Add([]byte{0, 3, 0, 1, 1, 2, 1}, true)
	f.Fuzz(func(t *testing.T, series []byte, initialise bool) {
		b := newBed(t)
		if initialise {
			b.leg.Initialise(b.far.Local(), func(error) {})
		}
		for len(series) >= 3 {
			end := min(3+int(series[0]), len(series))
			frame := iuup.Frame{Number: series[1] >> 3 & 3, RFCI: iuup.RFCI(series[2] & 63), Payload: series[3:end]}
			if series[1]&1 != 0 {
				frame.Type, frame.Kind, frame.Procedure = iuup.Control, iuup.Kind(series[1]>>1&3), iuup.Procedure(series[2]&15)
			}
			b.say(frame)
			series = series[end:]
		}
		for _, s := range b.delivered {
			if len(s.Payload) != s.Sizes.Octets() {
				t.Fatalf("the leg delivered %+v", s)
			}
			s.Frame()
			b.leg.Send(s)
		}
		b.Loop.RunFor(iucs.MaxInitialisation)
	})
}
