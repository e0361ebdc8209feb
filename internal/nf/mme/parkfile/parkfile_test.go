package parkfile

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/parking"
)

const imsi ident.IMSI = "001010000000001"

var header = "keyhop-parking 1 " + strings.Repeat("ab", 32) + "\n"

func open(t *testing.T, path string) *File {
	t.Helper()
	f, err := Open(path, rand.Reader)
	must.Succeed(t, err)
	return f
}

func park(f *File) ([]byte, error) {
	c, _ := nassec.New(nassec.Config{Role: security.Network, KASME: security.NewKASME([32]byte{1}), Algorithms: security.Algorithms{Integrity: security.EIA2}})
	return f.Park(imsi, parking.Context{NAS: c.Snapshot()})
}

func TestAContainerOpensOnceAcrossRestarts(t *testing.T) {
	path := filepath.Join(t.TempDir(), "parking")
	container, _ := park(open(t, path))
	if err := durable.Append(path, []byte("00101000")); err != nil { // a crash in mid-line
		t.Fatal(err)
	}
	for _, want := range []error{nil, parking.Stale} {
		if _, err := open(t, path).Unpark(imsi, container); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %v", info.Mode())
	}
}

func TestVersion1IsStillRead(t *testing.T) {
	const file = "keyhop-parking 1 89a6c8b9a7df5661172750fd0b7ce13f7e61f61385c1aa165b6829f04033dd4b\n001010000000001 1\n001010000000001 2\n"
	container := must.Hex("0100000000000000021b3e84afd1284938080abc0a5f540dac4a70bedfe404c908a762ec9b2e58b65d45513fe95d1a2f6f" +
		"4c1f8af30d9ce260b130fe6de00404739dad2f91a65553db4d914c66ba6deec20c64")
	path := filepath.Join(t.TempDir(), "parking")
	must.Succeed(t, durable.Replace(path, []byte(file)))
	if c, err := open(t, path).Unpark(imsi, container); err != nil || c.NAS.KASME.Array() != [32]byte{1} || c.NAS.Algorithms.Integrity != security.EIA2 {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestNothingIsSealedOrOpenedUnlessItsCounterIsStored(t *testing.T) {
	path := filepath.Join(t.TempDir(), "parking")
	f := open(t, path)
	container, _ := park(f)
	f.path = filepath.Join(path, "nowhere")
	if _, err := f.Unpark(imsi, container); err == nil {
		t.Error("it opened")
	}
	if _, err := park(f); err == nil {
		t.Error("it sealed")
	}
	f.path = path
	container, _ = park(f)
	if _, err := open(t, path).Unpark(imsi, container); err != nil {
		t.Errorf("once the disk is back: %v", err)
	}
}

func TestAFaultyFileIsRefusedAndKept(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "not a parking file",
		"keyhop-parking 2 00\n":         "version 2",
		"keyhop-parking 1 00\n":         "line 1",
		header + "001010000000001 -1\n": "line 2",
	} {
		path := filepath.Join(t.TempDir(), "parking")
		must.Succeed(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := Open(path, rand.Reader)
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), want) || string(after) != text {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(header + "001010000000001 7\r\n0010")
	f.Fuzz(func(t *testing.T, text string) {
		file := File{counters: map[ident.IMSI]parking.Counter{}}
		if file.parse(text) == nil && file.key.IsZero() {
			t.Error("a file without a key was taken")
		}
	})
}

func TestARevokedContainerNeverOpens(t *testing.T) {
	path := filepath.Join(t.TempDir(), "parking")
	f := open(t, path)
	container, _ := park(f)
	if err := errors.Join(f.Revoke(imsi), f.Revoke("001010000000002")); err != nil || len(f.counters) != 1 {
		t.Errorf("%v, with the counters %v", err, f.counters)
	}
	if _, err := open(t, path).Unpark(imsi, container); !errors.Is(err, parking.Stale) {
		t.Errorf("got %v", err)
	}
}
