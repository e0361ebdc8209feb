package trace_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/rua"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tracetest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/capture"
)

// These tests write, from sessions that were recorded otherwise, what a UE's log and a tap on Iuh would have.

func record(write func(*capture.Recorder)) []byte {
	var out bytes.Buffer
	w := must.Get(capture.NewWriter(&out, capture.RawIP("log")))
	write(capture.NewRecorder(w, "log"))
	must.Do(w.Flush())
	return out.Bytes()
}

type logRecord struct {
	kind, subtype byte
	uplink        bool
	pdu           []byte
}

const umtsRRC, lteRRC, epsNAS = 0x0c, 0x0d, 0x12

// gsmtapLog times its records by the modem's own clock. Only QCSuper flags the uplink.
func gsmtapLog(records []logRecord, flagged bool) []byte {
	port := netip.MustParseAddrPort("127.0.0.1:4729")
	return record(func(r *capture.Recorder) {
		for i, record := range records {
			header := []byte{2, 4, record.kind, 12: record.subtype, 15: 0}
			if record.uplink && flagged {
				header[4] = 0x40
			}
			r.UDP(time.Unix(1e9, 0).Add(time.Duration(i)*20*time.Millisecond), port, port, append(header, record.pdu...))
		}
	})
}

// sentNAS is a message of nas.json.
type sentNAS struct {
	Dir, Name   string
	Wire, Plain shareddata.Hex
}

// copyOf is the plain copy that a Qualcomm modem logs.
func (n sentNAS) copyOf() logRecord {
	switch {
	case len(n.Plain) == 0:
		return logRecord{epsNAS, 0, true, []byte{0xc7, 0, 0, 0}}
	case n.Dir == "ul":
		return logRecord{epsNAS, 0, true, slices.Concat(n.Plain, make([]byte, 6))}
	}
	return logRecord{epsNAS, 0, false, n.Plain}
}

// modemRecords has the forms asked for of each message, in the order in which a modem's layers see them.
func modemRecords(t *testing.T, run srsran, forms string) (records []logRecord) {
	pending := shareddata.JSON[[]sentNAS](t, run.folder+"nas.json")
	for _, m := range tracetest.Run(t, run.keys, run.mac).All {
		subtype, known := map[string]byte{"lte-rrc.dl.ccch": 0, "lte-rrc.dl.dcch": 1, "lte-rrc.ul.ccch": 2, "lte-rrc.ul.dcch": 3}[m.Dissector]
		if !known {
			continue
		}
		uplink := subtype >= 2
		layers := map[string]logRecord{"rrc": {lteRRC, subtype, uplink, m.Plain()}}
		if len(m.Layers) > 1 {
			n := pending[0]
			pending = pending[1:]
			layers["rrc"] = logRecord{lteRRC, subtype, uplink, replaceBits(m.Plain(), n.deciphered(), n.Wire)}
			layers["plain"] = n.copyOf()
			if n.Wire[0] != 0x07 {
				layers["protected"], layers["deciphered"] = logRecord{epsNAS, 1, uplink, n.Wire}, logRecord{epsNAS, 1, uplink, n.deciphered()}
			}
		}
		order := []string{"rrc", "protected", "deciphered", "plain"}
		if uplink {
			slices.Reverse(order)
		}
		for _, form := range order {
			if r, ok := layers[form]; ok && strings.Contains(forms, form) {
				records = append(records, r)
			}
		}
	}
	return records
}

func (n sentNAS) deciphered() []byte {
	return slices.Concat(n.Wire[:len(n.Wire)-len(n.Plain)], n.Plain)
}

// replaceBits puts the ciphered NAS back into an RRC message, in which it need not start at an octet.
func replaceBits(pdu, old, replacement []byte) (out []byte) {
	bits := func(b []byte) string {
		return strings.NewReplacer("[", "", "]", "", " ", "").Replace(fmt.Sprintf("%08b", b))
	}
	for text := strings.Replace(bits(pdu), bits(old), bits(replacement), 1); text != ""; text = text[8:] {
		var octet byte
		must.Get(fmt.Sscanf(text[:8], "%b", &octet))
		out = append(out, octet)
	}
	return out
}

func nasNames(r *tracetest.Result) (names []string) {
	for _, m := range r.All {
		if last := m.Layers[len(m.Layers)-1]; last.Protocol == "NAS" && !strings.HasPrefix(last.Name, "Ciphered") {
			names = append(names, fmt.Sprint(m.From.Role == verdict.Core || m.To.Role == verdict.Terminal, " ", last.Name))
		}
	}
	return names
}

func passed(r *tracetest.Result, name string) (n int) {
	for _, m := range r.All {
		for _, c := range m.Checks {
			if c.Name == name && c.Status == verdict.Verified {
				n++
			}
		}
	}
	return n
}

func TestAModemsLogInEachOfItsForms(t *testing.T) {
	run := recorded(t, "eea2-eia2")
	s1 := tracetest.Run(t, run.keys, run.s1ap)
	for _, forms := range []string{"rrc", "rrc plain", "rrc protected plain", "rrc deciphered plain", "protected plain", "deciphered plain", "plain"} {
		for _, flagged := range []bool{true, false} {
			what, log := fmt.Sprint(forms, ", flagged ", flagged), gsmtapLog(modemRecords(t, run, forms), flagged)
			got, wantMACs := tracetest.Run(t, run.keys, log), passed(s1, "NAS-MAC")
			if forms == "plain" {
				wantMACs = 0
			}
			if isAccused(got) || len(got.UEs) != 1 || passed(got, "NAS-MAC") != wantMACs || passed(got, "RES") != 1 || !slices.Equal(nasNames(got), nasNames(s1)) ||
				(got.Outcome() == verdict.AllVerified) != (wantMACs > 0) {
				t.Fatalf("%s: want %d MACs of %q:\n%s", what, wantMACs, nasNames(s1), ladder(got))
			}
			if got = tracetest.Run(t, new(auth.Keyring), log); forms != "rrc" && !slices.Equal(nasNames(got), nasNames(s1)) {
				t.Fatalf("%s, without keys: want %q:\n%s", what, nasNames(s1), ladder(got))
			}
			if got = tracetest.Run(t, run.keys, log, run.s1ap, run.mac); isAccused(got) || len(got.UEs) != 1 {
				t.Fatalf("%s, with S1 and the air:\n%s", what, ladder(got))
			}
		}
	}

	records := modemRecords(t, run, "rrc protected plain")
	shown := tsharktest.Run(t, bytes.NewReader(gsmtapLog(records, true)), "-r", "-")
	if strings.Count(shown, "Attach request") != 2 || strings.Count(shown, "Attach accept") != 1 || !strings.Contains(shown, "RRCConnectionReconfiguration, Ciphered") {
		t.Errorf("tshark shows\n%s", shown)
	}
	records = modemRecords(t, run, "deciphered plain")
	i := slices.IndexFunc(records, func(r logRecord) bool { return r.pdu[0] == 0x27 })
	records[i].pdu[20] ^= 1
	wantCause(t, "an altered log", tracetest.Run(t, run.keys, gsmtapLog(records, false)), verdict.Altered, "downlink NAS")
}

func TestSrsUEsNASCapture(t *testing.T) {
	run := recorded(t, "eea2-eia2")
	s1 := tracetest.Run(t, run.keys, run.s1ap)
	for _, unwritten := range []string{"\x00\x00\x00\x00", "junk"} { // what its buffer held where the MAC will go
		file := []byte{0xd4, 0xc3, 0xb2, 0xa1, 2, 0, 4, 0, 16: 0xff, 0xff, 20: 148, 23: 0}
		for i, n := range shareddata.JSON[[]sentNAS](t, run.folder+"nas.json") {
			pdu := n.deciphered()
			if n.Dir == "ul" && len(pdu) == len(n.Plain)+6 {
				copy(pdu[1:], unwritten)
			}
			size := binary.LittleEndian.AppendUint32(nil, uint32(len(pdu)))
			file = slices.Concat(file, []byte{byte(i), 7: 0}, size, size, pdu)
		}
		for _, keys := range []*auth.Keyring{new(auth.Keyring), run.keys} {
			if got := tracetest.Run(t, keys, file); isAccused(got) || !slices.Equal(nasNames(got), nasNames(s1)) {
				t.Fatalf("want %q:\n%s", nasNames(s1), ladder(got))
			}
		}
		if got := tracetest.Run(t, run.keys, file); passed(got, "NAS-MAC") != 5 || got.Unchecked != 3 || !strings.Contains(got.Gaps[0].Reason, "before it adds their MAC") {
			t.Errorf("want the downlink and the Service Requests verified:\n%s", ladder(got))
		}
		wantVerified(t, "with S1", tracetest.Run(t, run.keys, file, run.s1ap))
		shown := tsharktest.Run(t, bytes.NewReader(file), "-r", "-", "-o", `uat:user_dlts:"User 1 (DLT=148)","nas-eps","0","","0",""`)
		if !strings.Contains(shown, "Attach accept") || !strings.Contains(shown, "Attach complete") {
			t.Errorf("tshark shows\n%s", shown)
		}
	}
}

func TestAModemsLogOfUMTS(t *testing.T) {
	s := healthySessions(t)["UMTS"]
	air := tracetest.Run(t, s.keys(), s.air.file())
	var records []logRecord
	for _, m := range air.All {
		if subtype := slices.Index([]string{"rrc.dl.dcch", "rrc.ul.dcch", "rrc.dl.ccch", "rrc.ul.ccch", "rrc.pcch"}, m.Dissector); subtype >= 0 {
			records = append(records, logRecord{umtsRRC, byte(subtype), subtype%2 == 1, m.Plain()})
		}
	}
	records = append(records, logRecord{kind: 1, pdu: []byte{1}}, logRecord{kind: 1, pdu: []byte{2}})
	log := gsmtapLog(records, false)
	got := tracetest.Run(t, s.keys(), log)
	if wantVerified(t, "the log", got); passed(got, "MAC-I") != passed(air, "MAC-I") || !slices.Equal(nasNames(got), nasNames(air)) || len(got.UEs) != 1 {
		t.Errorf("want %d MAC-Is:\n%s", passed(air, "MAC-I"), ladder(got))
	}
	if len(got.Skipped) != 1 || got.Skipped[0].Name != "GSMTAP GSM" || got.Skipped[0].Times != 2 {
		t.Errorf("skipped %+v", got.Skipped)
	}
	wantVerified(t, "with Iu", tracetest.Run(t, s.keys(), log, s.core.file()))
	if shown := tsharktest.Run(t, bytes.NewReader(log), "-r", "-"); !strings.Contains(shown, "SecurityModeCommand") || !strings.Contains(shown, "(CC) Setup") {
		t.Errorf("tshark shows\n%s", shown)
	}
	i := slices.IndexFunc(records, func(r logRecord) bool { return r.subtype == 0 && r.pdu[0] >= 0x80 })
	i += 1 + slices.IndexFunc(records[i+1:], func(r logRecord) bool { return r.subtype == 1 && r.pdu[0] >= 0x80 })
	records[i].pdu[2] ^= 1
	wantCause(t, "an altered log", tracetest.Run(t, s.keys(), gsmtapLog(records, false)), verdict.Altered, "uplink RRC")
}

func TestIuh(t *testing.T) {
	s := healthySessions(t)["UMTS"]
	iu := tracetest.Run(t, s.keys(), s.core.file())
	iu.All = slices.DeleteFunc(iu.All, func(m *verdict.Message) bool { return m.Link != "Iu" })
	hnb, gateway := netip.MustParseAddrPort("192.0.2.1:29169"), netip.MustParseAddrPort("192.0.2.2:29169")
	iuh := record(func(r *capture.Recorder) {
		flows := map[verdict.Role]*capture.SCTPFlow{verdict.RAN: r.SCTP(hnb, gateway), verdict.Core: r.SCTP(gateway, hnb)}
		flows[verdict.RAN].Message(iu.All[0].Time, 0, 20, []byte{0, 1, 0, 0})
		for _, m := range iu.All {
			var domain rua.CNDomainIndicator
			if strings.Contains(m.From.Name+m.To.Name, "SGSN") {
				domain = 1
			}
			var message rua.Message = &rua.DirectTransfer{CNDomainIndicator: domain, ContextID: 23, RANAPMessage: m.Plain()}
			switch must.Get(ranap.Decode(m.Plain())).(type) {
			case *ranap.InitialUEMessage:
				message = &rua.Connect{CNDomainIndicator: domain, ContextID: 23, RANAPMessage: m.Plain()}
			case *ranap.Reset, *ranap.ResetAcknowledge, *ranap.Paging:
				message = &rua.ConnectionlessTransfer{RANAPMessage: m.Plain()}
			}
			flows[m.From.Role].Message(m.Time, 0, 19, must.Get(rua.Append(nil, message)))
		}
	})
	got := tracetest.Run(t, s.keys(), iuh)
	if wantVerified(t, "Iuh", got); got.Counts != iu.Counts || !slices.Equal(nasNames(got), nasNames(iu)) || len(got.UEs) != 1 {
		t.Errorf("want %+v:\n%s", iu.Counts, ladder(got))
	}
	if len(got.Skipped) != 1 || got.Skipped[0].Name != "HNBAP" {
		t.Errorf("skipped %+v", got.Skipped)
	}
	if both := tracetest.Run(t, s.keys(), iuh, s.core.file()); both.Counts != iu.Counts {
		t.Errorf("with Iu, want %+v:\n%s", iu.Counts, ladder(both))
	}
	if shown := tsharktest.Run(t, bytes.NewReader(iuh), "-r", "-", "-Y", "rua"); strings.Count(shown, "(RUA) ") != len(iu.All) || strings.Contains(shown, "Malformed") {
		t.Errorf("tshark shows\n%s", shown)
	}
}

func TestWhatIsSkippedIsNamedAndCounted(t *testing.T) {
	a, b := netip.MustParseAddrPort("192.0.2.1:38412"), netip.MustParseAddrPort("192.0.2.2:5060")
	got := tracetest.Run(t, new(auth.Keyring), record(func(r *capture.Recorder) {
		flow := r.SCTP(a, b)
		for i, ppid := range []uint32{60, 60, 4, 999} {
			flow.Message(time.Unix(1, 0), 0, ppid, []byte{byte(i), 1, 2, 3})
		}
		r.UDP(time.Unix(2, 0), a, b, []byte("REGISTER"))
		r.IP(time.Unix(3, 0), []byte{0x45, 0, 0, 24, 9: 50, 23: 0})
	}))
	var names []string
	for _, c := range got.Skipped {
		names = append(names, fmt.Sprint(c.Name, " ", c.Times))
	}
	if want := []string{"NGAP 2", "SUA 1", "SCTP with PPID 999 1", "SIP 1", "IPsec 1"}; !slices.Equal(names, want) || strings.Contains(ladder(got), "No LTE") {
		t.Errorf("want %q:\n%s", want, ladder(got))
	}
}
