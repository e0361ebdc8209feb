package conformance

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/internal/model"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

type packet struct {
	name, dissector string
	octets          []byte
	opaque          bool
	numbers         map[string]map[int64]bool
}

// Wireshark must find nothing malformed, and every number that
// it reads must be one that the value has under that name.
func TestWiresharkReadsRandomMessages(t *testing.T) {
	need.Program(t, "tshark")
	for _, p := range protocols {
		t.Run(p.modules, func(t *testing.T) {
			packets := p.randomPackets(t)
			trees := bytes.Split(dissect(t, packets), []byte("<packet>"))[1:]
			must.Equal(t, "the number of packets that tshark shows", len(trees), len(packets))
			names, compared := map[string]bool{}, 0
			for i, packet := range packets {
				names[packet.name] = true
				compared += packet.check(t, p.prefix, trees[i])
			}
			t.Logf("%d messages of %d types, %d numbers compared", len(packets), len(names), compared)
			if compared < 3*len(packets) {
				t.Errorf("only %d numbers were compared", compared)
			}
		})
	}
}

func (p protocol) randomPackets(t *testing.T) (packets []packet) {
	pkg, f := p.load(t)
	f.plain = true
	add := func(typ *model.Type, dissector string, n int) {
		for range n {
			v := p.newType(typ.Source)
			f.value(typ, v)
			if m, ok := v.(per.Message); ok {
				f.note(typ, "procedureCode", int64(m.Info().Procedure))
				delete(f.numbers, "criticality") // every IE has one too
			}
			b, err := p.encode(v)
			must.Succeed(t, err)
			packets = append(packets, packet{asn1json.Name(v), dissector, b, f.opaque, f.numbers})
		}
	}
	if pkg.PDU != nil {
		for _, m := range pkg.PDU.Messages {
			add(m.Type, p.prefix, *rounds)
		}
	}
	for _, typ := range pkg.Types {
		if dissector := p.channels[typ.Source]; dissector != "" {
			add(typ, dissector, *rounds*20)
		}
	}
	return packets
}

func dissect(t *testing.T, packets []packet) []byte {
	const exportedPDU, dissectorName = 252, 12
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	must.Succeed(t, w.WriteFileHeader(1<<18, exportedPDU))
	for _, p := range packets {
		name := append([]byte(p.dissector), make([]byte, -len(p.dissector)&3)...)
		frame := binary.BigEndian.AppendUint32(nil, dissectorName<<16|uint32(len(name)))
		frame = append(append(append(frame, name...), 0, 0, 0, 0), p.octets...)
		must.Succeed(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame))
	}
	return []byte(tsharktest.Run(t, &capture, "-r", "-", "-T", "pdml"))
}

var (
	numberField = regexp.MustCompile(`<field name="([\w-]+)\.(\w+)" showname="([^"]*)" size="\d+" pos="\d+" show="(-?\d+)"`)
	complaint   = regexp.MustCompile(`\[(Malformed Packet|Dissector bug)[^\]]*\]|name="per\.(size_constraint|choice_extension_incorrect|encoding_error)[^"]*"`)
)

var fieldName = regexp.MustCompile(`<field name="([^"]+)"`)

func lastFields(tree []byte) (names []string) {
	for _, m := range fieldName.FindAllSubmatch(tree, -1) {
		if name := string(m[1]); !strings.HasPrefix(name, "per.") && !strings.HasPrefix(name, "_ws") {
			names = append(names, name)
		}
	}
	return names[max(0, len(names)-4):]
}

func (p packet) check(t *testing.T, prefix string, tree []byte) (compared int) {
	if found := complaint.Find(tree); found != nil && !p.opaque {
		at := bytes.Index(tree, found)
		t.Errorf("%s: %s after %s\n%x", p.name, found, lastFields(tree[:at]), p.octets)
		return 0
	}
	for _, field := range numberField.FindAllSubmatch(tree, -1) {
		ours := p.numbers[string(field[2])]
		if string(field[1]) != prefix || ours == nil {
			continue
		}
		compared++
		if n, _ := strconv.ParseInt(string(field[4]), 10, 64); !ours[n] && (n != 0 || !p.opaque) {
			t.Errorf("%s: Wireshark reads %s, we wrote %v\n%x", p.name, field[3], ours, p.octets)
			break
		}
	}
	return compared
}
