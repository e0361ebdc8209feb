package gen_test

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/asn1/internal/gen"
	"github.com/keyhop/keyhop/asn1/internal/model"
	"github.com/keyhop/keyhop/asn1/internal/syntax"
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

func TestGeneratedCodeIsCurrent(t *testing.T) {
	out, err := exec.Command("../../../scripts/generate", "--check", shareddata.Path(t, "asn1")).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func compile(src string) (map[string][]byte, error) {
	modules, err := syntax.Parse("m.asn", src)
	if err != nil {
		return nil, err
	}
	pkg, err := model.Resolve(modules)
	if err != nil {
		return nil, err
	}
	return gen.Files("m", per.Aligned, pkg)
}

func module(body string) string { return "M DEFINITIONS AUTOMATIC TAGS ::= BEGIN\n" + body + "\nEND\n" }

func TestFaultsNameTheirLine(t *testing.T) {
	for body, want := range map[string]string{
		"A ::= B":                                      "m.asn:2: B is neither defined nor imported",
		"IMPORTS B FROM N;\nA ::= B":                   "m.asn:3: B is imported from N, which is missing",
		"A ::= NULL\nA ::= NULL":                       "m.asn:3: A is defined twice",
		"A ::= B\nB ::= A":                             "is defined in terms of itself",
		"a INTEGER ::= a":                              "a is defined in terms of itself",
		"P {T} ::= P {T}\nA ::= P {NULL}":              "P is defined in terms of itself",
		"A ::= SEQUENCE { a NULL b NULL }":             `m.asn:2: found "b", expected "}"`,
		"A ::= INTEGER (5..1)":                         "the range 5..1 is empty",
		"A ::= SET { a NULL }":                         "SET is not supported",
		"A ::= ENUMERATED { a (2), b (1) }":            "must be numbered in order",
		"/* open":                                      "m.asn:2: /* is never closed",
		"A ::= " + strings.Repeat("SEQUENCE OF ", 999): "nested more than",
	} {
		if _, err := compile(module(body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", body, err, want)
		}
	}
}

func TestOptionalComponentsAreLimited(t *testing.T) {
	components := strings.Repeat("a NULL OPTIONAL, ", per.MaxOptional)
	must.Get(compile(module("A ::= SEQUENCE { " + components + "..., b NULL OPTIONAL }")))
	_, err := compile(module("A ::= SEQUENCE { " + components + "b NULL OPTIONAL }"))
	must.FailSaying(t, err, "m.asn:2: b is one more than the 64 optional")
}

func TestNames(t *testing.T) {
	files, err := compile("\ufeff" + module("Q-Offset ::= ENUMERATED { dB-6, -- private -- dB6 }\r\nA ::= SEQUENCE { b CHOICE { b ENUMERATED { x, y } } }"))
	must.Succeed(t, err)
	src := string(files["types_gen.go"])
	for _, want := range []string{"QOffsetDB_6 QOffset", "QOffsetDB6\n", "type AB struct", "type AB_2 uint8"} {
		if !strings.Contains(src, want) {
			t.Errorf("no %q in\n%s", want, src)
		}
	}
	if strings.Contains(src, "private") {
		t.Error("a comment of the module was copied")
	}
}

func FuzzCompile(f *testing.F) {
	sample := must.Get(os.ReadFile("../sample/sample.asn"))
	f.Add(string(sample))
	f.Add(module("A ::= SEQUENCE { a INTEGER (0..1|4, ...), ..., [[ b BIT STRING { c (0) } (SIZE (2)) ]] }"))
	f.Fuzz(func(t *testing.T, src string) {
		_, err := compile(src)
		if _, located := errors.AsType[*syntax.Error](err); err != nil && !located {
			t.Errorf("an error without a line: %v", err)
		}
	})
}
