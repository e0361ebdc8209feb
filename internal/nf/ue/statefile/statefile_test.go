package statefile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

const fixture = "testdata/version1.json"

var (
	keys = must.Get(aka.NewMilenage(
		must.Get(security.ParseKey[security.K]("465b5ce8b199b49faa5f0a2ee238a6bc")),
		must.Get(security.ParseKey[security.OPc]("cd63cb71954a9f4e48a5994e37a02baf"))))
	owner = Owner{"001010000000001", KeyCheck(keys)}
)

func TestVersion1IsStillRead(t *testing.T) {
	s, usim := must.Get(Read(fixture, owner)), aka.NewUSIM(keys, 0)
	context := must.Get(nassec.Restore(security.UE, *s.EPS.Context))
	if err := usim.Restore(s.USIM); err != nil || usim.Highest() != 0x1234 {
		t.Errorf("SQN %v, %v", usim.Highest(), err)
	}
	if s.EPS.GUTI.String() != "001/01-1-1-c0000001" || s.EPS.LastTAI.TAC != 7 || context.NextCount(security.Uplink) != 5 ||
		context.KASME().Hex() != strings.Repeat("5a", 32) {
		t.Errorf("%+v", s.EPS)
	}
}

func TestWriteIsPrivateAndFollowsLinks(t *testing.T) {
	dir, s := t.TempDir(), *must.Get(Read(fixture, owner))
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	must.Succeed(t, os.WriteFile(target, nil, 0o644), os.WriteFile(target+".new", nil, 0o644), os.Symlink(target, link), Write(link, s))
	if mode := must.Get(os.Stat(target)).Mode(); mode != 0o600 || len(must.Get(os.ReadDir(dir))) != 2 {
		t.Errorf("mode %v, files %v", mode, must.Get(os.ReadDir(dir)))
	}
	if got := must.Get(Read(target, owner)); got.USIM != s.USIM || *got.EPS.Context != *s.EPS.Context {
		t.Errorf("%+v", got)
	}
}

func TestRefusals(t *testing.T) {
	good := string(must.Get(os.ReadFile(fixture)))
	for _, c := range []struct {
		content string
		owner   Owner
		words   string
	}{
		{"", owner, "damaged"},
		{good[:len(good)/2], owner, "damaged"},
		{"imsi: 001010000000001\n", owner, "not a UE's state"},
		{strings.Replace(good, `"uplink_count":5`, `"uplink_count":1`, 1), owner, "checksum"},
		{strings.Replace(good, `"version":1`, `"version":2`, 1), owner, "newer release"},
		{good, Owner{"001010000000002", owner.KeyCheck}, "belongs to IMSI 001010000000001"},
		{good, Owner{owner.IMSI, "other"}, "another key"},
	} {
		if _, err := parse([]byte(c.content), c.owner); err == nil || !strings.Contains(err.Error(), c.words) || strings.Contains(err.Error(), "5a5a") {
			t.Errorf("%v, want %q", err, c.words)
		}
	}
	if _, err := parse([]byte("\ufeff"+strings.ReplaceAll(good, ",", ",\r\n  ")), owner); err != nil {
		t.Errorf("after an editor: %v", err)
	}
}

func TestWriterKeepsOrder(t *testing.T) {
	w, path := Writer{Loop: loop.NewVirtual()}, filepath.Join(t.TempDir(), "ue.json")
	ended, drained := uint64(0), false
	for seq := range uint64(5) {
		s := State{Owner: owner}
		s.USIM.SEQ[0] = seq
		w.Write(path, s, func(err error) {
			if stored := must.Get(Read(path, owner)).USIM.SEQ[0]; err != nil || stored < seq || ended != seq {
				t.Errorf("write %d ended after %d others with %d stored: %v", seq, ended, stored, err)
			}
			ended++
		})
	}
	w.Drain(func() { drained = ended == 5 })
	w.Loop.RunFor(0)
	if !drained {
		t.Errorf("%d writes ended", ended)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(must.Get(os.ReadFile(fixture)))
	f.Fuzz(func(t *testing.T, content []byte) {
		s, err := parse(content, owner)
		if err != nil {
			return
		}
		first := must.Get(format(*s))
		if second := must.Get(format(*must.Get(parse(first, owner)))); !bytes.Equal(first, second) {
			t.Error("the state changes when it is written again")
		}
	})
}

func TestUMTSPartOfVersion1(t *testing.T) {
	const name = "testdata/version1-umts.json"
	s := must.Get(Read(name, owner))
	cs, ps := s.UMTS.CS, s.UMTS.PS
	if *cs.TMSI != 0x101 || cs.LAI.LAC != 1 || cs.Keys.Start != 40 || cs.Keys.CK.Hex() != strings.Repeat("11", 16) || cs.DetachKey.Bits() != 64 ||
		*ps.TMSI != 0xc0000101 || ps.Home.RAC != 3 || ps.Keys.KSI != 2 || ps.Signature[2] != 3 || s.EPS.DetachKey.Bits() != 128 {
		t.Errorf("%+v", s)
	}
	if !bytes.Equal(must.Get(format(*s)), must.Get(os.ReadFile(name))) {
		t.Error("the file is not written as it was read")
	}
	if shown := fmt.Sprintf("%+v %+v", s, *cs.Keys); strings.Contains(shown, cs.DetachKey.Hex()) || strings.Contains(shown, cs.Keys.CK.Hex()) {
		t.Errorf("a key prints: %s", shown)
	}
}
