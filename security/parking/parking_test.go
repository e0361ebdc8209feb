package parking

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

const imsi = "001010000000001"

func sample() Context {
	nas := must.Get(nassec.New(nassec.Config{Role: security.Network, KSI: 3, KASME: security.NewKASME([32]byte{1, 2, 3, 4, 5}),
		Algorithms: security.Algorithms{Ciphering: security.EEA1, Integrity: security.EIA2}}))
	must.Get(nas.ReserveCount())
	return Context{NAS: nas.Snapshot(), UENetworkCapability: []byte{0xe0, 0x60}}
}

func Example() {
	random := rand.NewChaCha8([32]byte{}) // crypto/rand.Reader, outside an example
	key, _ := NewKey(random)
	counter := Counter(1)
	container, _ := Seal(random, key, imsi, counter, sample())

	context, err := Open(key, imsi, counter, container)
	fmt.Println(context.NAS.KSI, err)
	counter++ // and store it

	_, err = Open(key, imsi, counter, container)
	fmt.Println(err)
	// Output:
	// native 3 <nil>
	// stale: the parked context is not the subscriber's current one
}

func TestOnlyTheCurrentContainerOpens(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	key, context := must.Get(NewKey(random)), sample()
	container := must.Get(Seal(random, key, imsi, 7, context))
	if got := must.Get(Open(must.Get(security.ParseKey[Key](key.Hex())), imsi, 7, container)); !reflect.DeepEqual(got, context) {
		t.Errorf("got %+v", got)
	}
	if bytes.Contains(container, context.NAS.KASME.Bytes()[:5]) {
		t.Error("K_ASME is in the clear")
	}
	refused := func(want Refusal) func(Context, error) {
		return func(_ Context, err error) {
			t.Helper()
			if got, ok := errors.AsType[Refusal](err); !ok || want != "" && got != want {
				t.Errorf("got %v, want %q", err, string(want))
			}
		}
	}
	refused(NotAuthentic)(Open(key, "001010000000002", 7, container))
	refused(NotAuthentic)(Open(must.Get(NewKey(random)), imsi, 7, container))
	refused(Stale)(Open(key, imsi, 8, container))
	relabelled := bytes.Clone(container)
	relabelled[8] = 8
	refused(NotAuthentic)(Open(key, imsi, 8, relabelled))
	refused(UnknownVersion)(Open(key, imsi, 7, []byte{2}))
	for bit := range 8 * len(container) {
		changed := bytes.Clone(container)
		changed[bit/8] ^= 1 << (bit % 8)
		refused("")(Open(key, imsi, 7, changed))
		refused("")(Open(key, imsi, 7, container[:bit/8]))
	}
}

func TestLimits(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	key, context := must.Get(NewKey(random)), sample()
	context.UENetworkCapability, context.MSNetworkCapability = make([]byte, MaxCapability), make([]byte, MaxCapability)
	container := must.Get(Seal(random, key, imsi, 1, context))
	if _, err := Open(key, imsi, 1, container); err != nil || len(container) != MaxContainer {
		t.Error(len(container), err)
	}
	context.MSNetworkCapability = make([]byte, MaxCapability+1)
	_, tooLong := Seal(random, key, imsi, 1, context)
	_, noKey := Seal(random, Key{}, imsi, 1, sample())
	_, noIMSI := Seal(random, key, "", 1, sample())
	_, noContext := Seal(random, key, imsi, 1, Context{})
	if tooLong == nil || noKey == nil || noIMSI == nil || noContext == nil {
		t.Error(tooLong, noKey, noIMSI, noContext)
	}
}

func FuzzOpen(f *testing.F) {
	random := rand.NewChaCha8([32]byte{})
	key := must.Get(NewKey(random))
	container := must.Get(Seal(random, key, imsi, 1, sample()))
	f.Add(container)
	f.Add(must.Get(sample().encode()))
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, err := Open(key, imsi, 1, b); (err == nil) != bytes.Equal(b, container) {
			t.Errorf("%x: %v", b, err)
		}
		if c, err := decode(b); err == nil {
			if again, err := c.encode(); err == nil && !bytes.Equal(again, b) {
				t.Errorf("%x came back as %x", b, again)
			}
		}
	})
}
