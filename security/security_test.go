package security_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

const keyText = "465b5ce8b199b49faa5f0a2ee238a6bc"

// leaks reports whether any way of printing v shows the start of keyText.
func leaks(v any) bool {
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%X", "%d", "%c", "%p", "%t", "%w"} {
		fmt.Fprintf(&out, verb, v)
	}
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
	_ = json.NewEncoder(&out).Encode(v) // some of the values are not JSON
	for _, form := range []string{"465b5ce8", "1180392680", "3898366790", "70 91 92 232", "70,91,92,232", "0x46, 0x5b, 0x5c, 0xe8", "=70) %!s(uint8=91) %!s(uint8=92", "f[\\\xe8"} {
		if strings.Contains(strings.ToLower(out.String()), form) {
			return true
		}
	}
	return false
}

func TestKeysNeverPrint(t *testing.T) {
	type holder struct {
		Exported security.K
		k        security.K
		kasme    *security.KASME
		ck       []security.CK
		cipher   security.Cipher
	}
	k, kasme := must.Get(security.ParseKey[security.K](keyText)), must.Get(security.ParseKey[security.KASME](keyText+keyText))
	h := holder{k, k, &kasme, []security.CK{must.Get(security.ParseKey[security.CK](keyText))}, *newCipher(security.EEA2, must.Hex(keyText))}
	for i, v := range []any{k, &k, kasme, h, &h, h.ck, h.cipher, newMAC(security.EIA2, must.Hex(keyText)), map[security.K]int{k: 1}} {
		if leaks(v) {
			t.Errorf("value %d leaks", i)
		}
	}
	if !leaks(struct{ k [16]byte }{[16]byte(must.Hex(keyText))}) {
		t.Error("the check misses a bare array")
	}
	if got := string(must.Get(yaml.Marshal(struct{ K security.K }{k}))); !strings.Contains(got, "[redacted]") {
		t.Error(got)
	}
}

func TestParseKey(t *testing.T) {
	for _, text := range []string{keyText, " 0X" + strings.ToUpper(keyText) + "\r\n", "465b5ce8 b199b49f\u00a0aa5f0a2e e2:38:a6:bc"} {
		if k, err := security.ParseKey[security.K](text); err != nil || k.Hex() != keyText || k.Bits() != 128 {
			t.Errorf("%q: %v", text, err)
		}
	}
	for text, want := range map[string]string{
		keyText[:30]:               "not 30",
		keyText + keyText:          "32 hex digits",
		keyText[:31]:               "odd number",
		keyText[:31] + "O":         "digit 32",
		"":                         "not 0",
		"[redacted]":               "redacted when",
		strings.Repeat(keyText, 9): "longer than",
	} {
		key, err := security.ParseKey[security.OPc](text)
		if err == nil || !key.IsZero() || !strings.Contains(err.Error(), want) || leaks(err) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestKeysInConfiguration(t *testing.T) {
	var config struct {
		K       security.K
		OP, OPc security.OP
	}
	err := json.Unmarshal(fmt.Appendf(nil, `{"k": %q, "op": %q, "opc": ""}`, keyText+keyText, strings.Repeat("0", 32)), &config)
	if err != nil || config.K.Bits() != 256 || config.OP.IsZero() || config.OP.Array() != [16]byte{} || !config.OPc.IsZero() {
		t.Error(err, config.K.Bits(), config.OP.IsZero(), config.OPc.IsZero())
	}
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{keyText, "0x" + keyText + keyText, "128-EEA2", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if k, err := security.ParseKey[security.K](text); err == nil && must.Get(security.ParseKey[security.K](k.Hex())) != k {
			t.Error("the key does not survive a round trip")
		}
		var a security.EEA
		if a.UnmarshalText([]byte(text)) == nil && !strings.Contains(strings.ToLower(text), a.String()) {
			t.Error("read as", a)
		}
	})
}

func TestHashMME(t *testing.T) {
	for _, size := range []int{2, 128, 256, 1000} {
		message := bytes.Repeat([]byte{0x41}, size)
		h := hmac.New(sha256.New, make([]byte, 32))
		h.Write(message)
		if got := security.HashMME(message); got != [8]byte(h.Sum(nil)[24:]) {
			t.Errorf("%d octets: %x", size, got)
		}
	}
}

func TestCapabilities(t *testing.T) {
	c := security.CapabilitiesFromNAS(0xb0, 0x60)
	if got := fmt.Sprint(c); got != "{[eea0 eea2 eea3] [eia1 eia2]}" {
		t.Error(got)
	}
	if eea, eia := c.S1AP(); eea != 0x6000 || eia != 0xc000 || security.CapabilitiesFromS1AP(eea, eia) != c {
		t.Errorf("%04x %04x", eea, eia)
	}
}

func TestSelect(t *testing.T) {
	for _, test := range []struct {
		eea, eia  byte
		ciphering []security.EEA
		integrity []security.EIA
		want      string
	}{
		{0xf0, 0xf0, []security.EEA{3, 2}, []security.EIA{0, 1, 2}, "eea3/eia1"},
		{0xa0, 0x20, []security.EEA{3, 2, 0}, []security.EIA{3, 2}, "eea2/eia2"},
		{0x80, 0x20, []security.EEA{2, 0}, []security.EIA{2}, "eea0/eia2"},
		{0x80, 0x20, []security.EEA{2}, []security.EIA{2}, "for ciphering"},
		{0xff, 0xff, []security.EEA{4}, []security.EIA{2}, "for ciphering"},
		{0xf0, 0x90, []security.EEA{2}, []security.EIA{2, 0}, "for integrity"},
	} {
		a, err := security.CapabilitiesFromNAS(test.eea, test.eia).Select(test.ciphering, test.integrity)
		got := a.String()
		if errors.Is(err, security.ErrNoCommonAlgorithm) {
			got = err.Error()
		}
		if !strings.Contains(got, test.want) {
			t.Errorf("%+v: %s", test, got)
		}
	}
}

func TestRecorder(t *testing.T) {
	var r security.Recorder
	use := security.Use{Purpose: security.UPCiphering}
	r.Record(use, []byte("a"))
	r.Record(use, []byte("a"))
	r.Record(security.Use{Purpose: security.UPCiphering, Input: security.Input{Bearer: 1}}, []byte("b"))
	if r.Err() != nil || r.Len() != 2 {
		t.Fatal(r.Err(), r.Len())
	}
	r.Record(use, []byte("b"))
	if r.Err() == nil || r.Reused()[0] != use {
		t.Error("the reuse went unnoticed")
	}
}

func Example() {
	// K_ASME from the CK and IK of TS 35.207 test set 1, in network 001/01.
	kasme, _ := security.ParseKey[security.KASME]("48579af8781c742d5120e6ed8ccac13193f38c53ab7aa69396f49ca6e1b0562d")
	kenb := kasme.KeNB(0)
	fmt.Println(kenb, kenb.Hex()[:16])

	cipher, _ := security.NewCipher(security.EEA2, kenb.UPEnc(security.EEA2))
	in := security.Input{Count: 7, Bearer: 0, Direction: security.Uplink}
	data := []byte("ping")
	cipher.XOR(in, data, data)
	cipher.XOR(in, data, data)
	fmt.Printf("%s\n", data)
	// Output:
	// [redacted] 8214c68f2c779346
	// ping
}
