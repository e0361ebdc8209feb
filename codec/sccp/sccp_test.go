package sccp

import (
	"bytes"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	here, there = NewAddress(187, 200), NewAddress(185, 201)
	scmg        = NewAddress(185, SSNManagement)
	payload     = []byte{1, 2, 3}
)

func titled(t GlobalTitle) Address { return Address{SSN: 200, Title: t} }

// samples has each message with what Wireshark should say of it.
var samples = []struct {
	m    Message
	want string
}{
	{Message{Type: CR, Source: 0x010203, Class: 2, Called: there, Calling: here, Data: payload, HopCounter: 15, Importance: new(uint8(4))},
		"Connection Request|Source Local Reference: 0x010203|PC: 185|PC: 187|Route on SSN|Hop Counter: 0x0f|Importance: 0x4"},
	{Message{Type: CC, Destination: 1, Source: 2, Class: 2}, "Connection Confirm|Destination Local Reference: 0x000001"},
	{Message{Type: CREF, Destination: 1, Refusal: RefusalUnequippedUser, Called: here}, "Connection Refused|Unequipped user"},
	{Message{Type: RLSD, Destination: 1, Source: 2, Release: ReleaseInactivity, Data: payload}, "Released|receive inactivity timer"},
	{Message{Type: RLC, Destination: 1, Source: 2}, "Release Complete"},
	{Message{Type: DT1, Destination: 9, More: true, Data: make([]byte, MaxData)}, "Data Form 1|More data"},
	{Message{Type: IT, Destination: 1, Source: 2, Class: 2}, "Inactivity T"},
	{Message{Type: ERR, Destination: 1, Error: ErrorPointCodeMismatch}, "Point code mismatch"},
	{Message{Type: UDT, Class: 1, ReturnOnError: true, Called: titled(GlobalTitle{4, 0, 1, 4, "49123"}), Calling: titled(GlobalTitle{1, 0, 0, 4, "777"}), Data: payload},
		"Return message on error|Route on GT|Digits: 49123|Digits: 777|ISDN/telephony|International number"},
	{Message{Type: UDTS, Return: ReturnUnequippedUser, Called: titled(GlobalTitle{2, 9, 0, 0, "1234"}), Calling: titled(GlobalTitle{3, 9, 1, 0, "5678"}), Data: payload},
		"Unitdata Service|Unequipped|Digits: 1234|Digits: 5678"},
	{Message{Type: XUDT, Class: 1, HopCounter: 9, Called: there, Calling: here, Data: payload, Segmentation: &Segmentation{true, true, 3, 0x0a0b0c}},
		"Extended Unitdata|First segment|Remaining: 0x3|0x0a0b0c"},
	{Message{Type: XUDTS, Return: ReturnHopCounterViolation, HopCounter: 1, Called: there, Calling: here, Data: payload}, "Hop counter violation"},
	{Message{Type: UDT, Called: scmg, Calling: scmg, Data: Management{Type: SSP, SSN: SSNRANAP, PointCode: 187}.Append(nil)}, "SubSystem Prohibited|Affected Point Code: 187|Number: 142"},
}

func TestWiresharkReadsEveryMessage(t *testing.T) {
	var wires [][]byte
	for _, s := range samples {
		wires = append(wires, codectest.RoundTrip(t, Append, Decode, &s.m))
	}
	for i, frame := range tsharktest.Dissect(t, "sccp", wires) {
		tsharktest.Check(t, frame, strings.Split(samples[i].want, "|")...)
	}
}

func TestOsmocomCapture(t *testing.T) {
	for _, wire := range tsharktest.Octets(t, shareddata.Path(t, "captures/osmocom-iu.pcap"), "sccp") {
		m, err := Decode(wire)
		if err != nil {
			t.Fatalf("%x: %v", wire, err)
		}
		if again := codectest.RoundTrip(t, Append, Decode, m); !bytes.Equal(again, wire) {
			t.Errorf("%x encodes back to %x", wire, again)
		}
	}
}

func TestTruncatedMessagesAreRefused(t *testing.T) {
	for _, s := range samples {
		wire := codectest.RoundTrip(t, Append, Decode, &s.m)
		for n := range wire {
			if _, err := Decode(wire[:n]); err == nil {
				t.Errorf("%v decodes from %d of its %d octets", s.m.Type, n, len(wire))
			}
		}
	}
}

func TestValuesThatDoNotFitAreRefused(t *testing.T) {
	for want, m := range map[string]Message{
		"has 256 octets":   {Type: CR, Data: make([]byte, 256)},
		"not 1 to 255":     {Type: DT1},
		"local reference":  {Type: RLC, Source: 1 << 24},
		"called party":     {Type: CR, Called: NewAddress(1<<14, 1)},
		"pointer of":       {Type: XUDT, Data: make([]byte, MaxData), Segmentation: &Segmentation{}},
		"is not supported": {Type: 0x13},
	} {
		_, err := Append(nil, &m)
		must.FailSaying(t, err, want)
	}
}

func TestPointCodes(t *testing.T) {
	for text, want := range map[string]PointCode{"0.23.1": 185, "0-23-4": 188, "185": 185, "7.255.7": MaxPointCode} {
		if got, err := ParsePointCode(text); got != want || err != nil {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "1.2", "8.0.0", "0.256.0", "0.0.8", "1.2.3.4", "16384", "-1", "0x10"} {
		if got, err := ParsePointCode(text); err == nil {
			t.Errorf("%q reads as %v", text, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples {
		f.Add(codectest.RoundTrip(f, Append, Decode, &s.m))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := DecodeManagement(b); err == nil {
			if again, _ := DecodeManagement(m.Append(nil)); again != m {
				t.Errorf("%+v becomes %+v", m, again)
			}
		}
		if m, err := Decode(b); err == nil && len(b) < 64 { // longer parameters may overlap
			codectest.RoundTrip(t, Append, Decode, m)
		}
	})
}
