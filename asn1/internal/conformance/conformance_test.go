package conformance

import (
	"flag"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/asn1/asn1json"
	"github.com/keyhop/keyhop/asn1/internal/model"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

var (
	seed   = flag.Uint64("seed", 1, "of the random values")
	rounds = flag.Int("rounds", 4, "random values of each type")
)

type protocol struct {
	modules  string
	variant  per.Variant
	newType  func(string) per.Value
	prefix   string // of Wireshark's fields
	encode   func(per.Value) ([]byte, error)
	channels map[string]string // Wireshark's dissector for each top-level type, where there is no PDU
}

var protocols = []protocol{
	{"s1ap", per.Aligned, s1ap.New, "s1ap", func(v per.Value) ([]byte, error) { return s1ap.Append(nil, v.(s1ap.Message)) }, nil},
	{"x2ap", per.Aligned, x2ap.New, "x2ap", func(v per.Value) ([]byte, error) { return x2ap.Append(nil, v.(x2ap.Message)) }, nil},
	{"lte-rrc", per.Unaligned, lterrc.New, "lte-rrc", lterrc.Marshal, map[string]string{
		"BCCH-BCH-Message": "lte-rrc.bcch.bch", "BCCH-DL-SCH-Message": "lte-rrc.bcch.dl.sch",
		"PCCH-Message": "lte-rrc.pcch", "MCCH-Message": "lte-rrc.mcch", "SC-MCCH-Message-r13": "lte-rrc.sc.mcch",
		"DL-CCCH-Message": "lte-rrc.dl.ccch", "DL-DCCH-Message": "lte-rrc.dl.dcch",
		"UL-CCCH-Message": "lte-rrc.ul.ccch", "UL-DCCH-Message": "lte-rrc.ul.dcch",
		"HandoverPreparationInformation": "lte-rrc.handover_prep_info", "UE-EUTRA-Capability": "lte-rrc.ue_eutra_cap",
		"UERadioAccessCapabilityInformation": "lte-rrc.ue_radio_access_cap_info",
	}},
}

func (p protocol) load(t *testing.T) (*model.Package, *filler) {
	pkg, err := model.Load(shareddata.Path(t, "asn1/"+p.modules))
	must.Succeed(t, err)
	return pkg, &filler{Rand: rand.New(rand.NewPCG(*seed, 0)), variant: p.variant, newType: p.newType}
}

func TestEveryTypeRoundTrips(t *testing.T) {
	for _, p := range protocols {
		pkg, f := p.load(t)
		for _, typ := range pkg.Types {
			if typ.Inline || typ.Base().Kind < model.Sequence {
				continue
			}
			for range *rounds {
				v, back := p.newType(typ.Source), p.newType(typ.Source)
				f.value(typ, v)
				b, err := p.variant.Append(nil, v)
				if err == nil {
					err = p.variant.Unmarshal(b, back)
				}
				if err != nil || !reflect.DeepEqual(v, back) {
					t.Fatalf("%s: %v\n%s", typ.Source, err, cmp.Diff(v, back))
				}
				if len(b) > 1 && p.variant.Unmarshal(slices.Clip(b[:len(b)-1]), back) == nil {
					t.Fatalf("%s decodes without its last octet: %s", typ.Source, asn1json.Marshal(v))
				}
			}
		}
	}
}
