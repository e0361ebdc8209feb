package config

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

const key = "465b5ce8b199b49faa5f0a2ee238a6bc"

type cell struct {
	PCI uint16         `yaml:"pci" help:"identity"`
	Air netip.AddrPort `yaml:"air"`
}

type usim struct {
	IMSI ident.IMSI `yaml:"imsi"`
	K    security.K `yaml:"k"`
}

type sample struct {
	USIM      usim           `yaml:",inline"`
	PLMN      ident.PLMN     `yaml:"plmn"`
	TAC       uint16         `yaml:"tac" help:"tracking area"`
	NextHop   string         `yaml:"next-hop"`
	Ciphering []security.EEA `yaml:"ciphering"`
	Cells     []cell         `yaml:"cells"`
	Loss      float64        `yaml:"loss"`
	Active    *bool          `yaml:"active"`
	Timers    struct {
		T3412 time.Duration `yaml:"t3412"`
		T3450 time.Duration `yaml:"t3450"`
	} `yaml:"timers"`
}

func defaults() *sample {
	s := &sample{TAC: 1, Cells: []cell{{PCI: 1}}, Ciphering: []security.EEA{security.EEA2, security.EEA1}}
	s.Timers.T3450 = 6 * time.Second
	return s
}

func load(text string) (*sample, error) {
	s := defaults()
	v, err := Parse("a.yaml", []byte(text))
	if err == nil {
		err = v.Decode(s)
	}
	return s, err
}

const full = `# a comment
imsi: 001010000000001
k: 00112233445566778899001122334455
plmn: {mcc: 001, mnc: 01}
tac: 010
next-hop: off
ciphering: eea1, eea3
cells:
  - &first {pci: 0x10, air: "127.0.0.2:4997"}
  - <<: *first
    pci: 2
loss: 5%
active: yes
timers:
  t3412: 54m
`

func wanted() *sample {
	s := defaults()
	s.USIM.IMSI, s.PLMN, s.TAC, s.NextHop, s.Loss, s.Active = "001010000000001", ident.TestPLMN(), 10, "off", 0.05, new(true)
	s.USIM.K, _ = security.ParseKey[security.K]("00112233445566778899001122334455")
	air := netip.MustParseAddrPort("127.0.0.2:4997")
	s.Ciphering, s.Cells = []security.EEA{security.EEA1, security.EEA3}, []cell{{16, air}, {2, air}}
	s.Timers.T3412 = 54 * time.Minute
	return s
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	utf16 := "\xff\xfe"
	for _, b := range []byte(full) {
		utf16 += string([]byte{b, 0})
	}
	parsed, _ := Parse("", []byte(full))
	for name, text := range map[string]string{
		"clean": full, "BOM": "\ufeff" + full, "CRLF": strings.ReplaceAll(full, "\n", "\r\n"), "UTF-16": utf16,
		"letter case": strings.NewReplacer("imsi", "IMSI", "next-hop", "Next_Hop", "t3412", "T3412").Replace(full),
		"markers":     "---\n" + full + "...\n", "written back": parsed.YAML(),
	} {
		if got, err := load(text); err != nil || !reflect.DeepEqual(got, wanted()) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
	for _, text := range []string{"", "# nothing\n", "---\n", "timers:\n"} {
		if got, err := load(text); err != nil || !reflect.DeepEqual(got, defaults()) {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

func TestKeysThatLookLikeNumbersKeepTheirDigits(t *testing.T) {
	for _, k := range []string{strings.Repeat("0", 32), strings.Repeat("0", 29) + "1e5", "0b" + strings.Repeat("1", 30), "0x" + strings.Repeat("0", 31) + "1"} {
		if got, err := load("k: " + k); err != nil || got.USIM.K.Hex() != strings.TrimPrefix(k, "0x") {
			t.Errorf("%s became %s, %v", k, got.USIM.K.Hex(), err)
		}
	}
}

func TestColonsNeedNoQuotes(t *testing.T) {
	const want = `{a: ["1.2.3.4:5", "fd00:45::/48", "::/0"], b: {c: "1.2.3.4:5", d: "fd00:45::/48", e: ["1.2.3.4:5", "2001:db8::1"], f: "ue x a=b"}}`
	v, err := Parse("", []byte(strings.NewReplacer(`"`, "", "{a", "a", ", b:", "\nb:", "}}", "}").Replace(want)))
	if err != nil || v.Flow() != want {
		t.Errorf("%v: %s", err, v.Flow())
	}
}

func TestWords(t *testing.T) {
	got := defaults()
	shared := got.Cells
	err := Set(got, "imsi=001010000000001", "K=00112233445566778899001122334455", "plmn=001/01", "tac=010", "next-hop=off", "ciphering=[eea1, eea3]",
		"cells.0.pci=16", "cells.0.air=127.0.0.2:4997", `cells.1={pci: 2, air: "127.0.0.2:4997"}`, "loss=0.05", "active=true", "timers.t3412=54m")
	if err != nil || !reflect.DeepEqual(got, wanted()) || shared[0].PCI != 1 {
		t.Errorf("%+v, %v; the default list is now %v", got, err, shared)
	}
	for word, want := range map[string]string{
		"tac": "key=value", "tac=70000": "from 0 to 65535", "cells.5.pci=1": "index from 0 to 1", "cells.pci=1": "is a list",
		"tac.x=1": "single value", "timers.t3421=1s": `did you mean "t3412"`, "timers.t3412=5": "with its unit", "loss=nan": "a number",
		"cells.0.air=1.2.3.4": "address and port", key: "key=value", "tac=" + key: "[redacted]",
	} {
		if err := Set(defaults(), word); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), key[:10]) {
			t.Errorf("%s: %v, want %q", word, err, want)
		}
	}
}

func TestErrorsNameThePlaceAndNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		"k: " + key + "\ncyphering: eea1":   `a.yaml:2: unknown key "cyphering"; did you mean "ciphering"?`,
		"cells:\n  - pci: 1\n  - pic: 2":    `a.yaml:3: cells.1: unknown key "pic"; did you mean "pci"?`,
		"tac: 1\nTAC: 2":                    `a.yaml:2: "TAC" was already set on line 1`,
		"tac:":                              "a.yaml:1: tac: expected a whole number",
		"tac: [1]":                          "expected a single value",
		"k: " + key[1:]:                     "a.yaml:1: k: ",
		"k: " + key + "\n  tac: 1\nx: [":    "not valid YAML",
		"k: \"" + key:                       "not valid YAML",
		"timers:\n\tt3412: 1s":              "not tabs",
		"k:" + key:                          "space after each colon",
		"imsi: " + key:                      "imsi",
		"k: *" + key:                        "no anchor",
		"cells: &a [*a]":                    "no anchor",
		"tac: 1\n---\ntac: 2":               "second YAML document",
		"loss: " + spaced(key):              "a number",
		strings.Repeat("#", maxFileSize+1):  "larger than",
		strings.Repeat("[", 100_000):        "nested more than",
		strings.Repeat("- ", 100_000) + "x": "nested more than",
		manyKeys(maxKeys + 1):               "more than 1000 keys",
		aliasBomb():                         "with aliases expanded",
	} {
		_, err := load(text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(strings.ReplaceAll(err.Error(), " ", ""), key[4:14]) {
			t.Errorf("%.60q: %v, want %q", text, err, want)
		}
	}
}

func spaced(hex string) (s string) {
	for pair := range slices.Chunk([]byte(hex), 2) {
		s += string(pair) + " "
	}
	return s
}

func manyKeys(n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, "k%d: 1\n", i)
	}
	return b.String()
}

func aliasBomb() string {
	text := "a0: &a0 [x]\n"
	for i := range 9 {
		text += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9)+"x")
	}
	return text
}

func TestDescribingAStruct(t *testing.T) {
	for key, want := range map[string]bool{"imsi": true, "Timers.t3412": true, "cells.3.pci": true, "cells.pci": false, "usim": false, "plmn.digits": false, "": false} {
		if Has(defaults(), key) != want {
			t.Errorf("Has(%q) is not %v", key, want)
		}
	}
	keys := Keys(defaults())
	for _, want := range []Key{{"tac", "1", "tracking area", false}, {"ciphering", "eea2,eea1", "", false}, {"cells.N.pci", "1", "identity", false}, {"timers.t3450", "6s", "", false}} {
		if !slices.Contains(keys, want) {
			t.Errorf("%v lacks %v", keys, want)
		}
	}
	if got := Lookup(wanted(), "cells.pci"); !slices.Equal(got, []string{"16", "2"}) {
		t.Errorf("Lookup gave %q", got)
	}
	if text := fmt.Sprint(Keys(wanted()), Lookup(wanted(), "k")); strings.Contains(text, "0011223344") {
		t.Errorf("a key is shown: %s", text)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(full)
	f.Add("? a\n: !!str |\n  b\n")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = load(text)
		_ = Set(defaults(), text)
	})
}

// The time for each subscriber should not grow with their number.
func BenchmarkParse(b *testing.B) {
	for _, n := range []int{100, 10_000} {
		text := []byte("subscribers:\n" + strings.Repeat("  - imsi: 001010000000001\n    k: "+key+"\n", n))
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				must.Get(Parse("", text))
			}
		})
	}
}
