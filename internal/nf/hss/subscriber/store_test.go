package subscriber

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
	"github.com/keyhop/keyhop/security/aka"
)

// TS 35.208 test set 1.
const (
	testK   = "465b5ce8b199b49faa5f0a2ee238a6bc"
	testOP  = "cdc202d5123e20f62b6d676ac72cb318"
	testOPc = "cd63cb71954a9f4e48a5994e37a02baf"
)

func imsi(n int) ident.IMSI { return ident.IMSI(fmt.Sprintf("00101%010d", n)) }

// sample has the test keys, and then each field that follows its name.
func sample(n int, fields ...string) Subscriber {
	var e Entry
	for fields = append([]string{"imsi", string(imsi(n)), "k", testK, "opc", testOPc}, fields...); len(fields) > 0; fields = fields[2:] {
		i := slices.IndexFunc(provision.Fields, func(f provision.Field) bool { return f.Name == fields[0] })
		must.Do(provision.Fields[i].Set(&e, fields[1]))
	}
	return must.Get(e.Expand())[0]
}

func variety() []Subscriber {
	return []Subscriber{
		sample(1),
		sample(2, "sqn", "ffffffffffff", "amf", "9001", "apn", "-2-3 ims *", "ip", "10.45.0.9 fd00:45:0:9::1", "qci", "7", "ambr-up", "1.5M"),
		sample(3, "opc", "", "k", testK+testK, "top", testOP+testOP, "tuak-res-bits", "32", "tuak-iterations", "2", "pdn-type", "ipv6"),
		sample(4, "algorithm", "xor", "apn", "null"),
		sample(5, "imsi", "123456"),
	}
}

func wantVariety(t *testing.T, store *Store) {
	t.Helper()
	if got := all(store); !slices.Equal(got, variety()) {
		t.Errorf("got %+v\nwant %+v", got, variety())
	}
}

func all(store *Store) (list []Subscriber) {
	must.Do(store.Each(func(s Subscriber) error { list = append(list, s); return nil }))
	return list
}

func registrations(store *Store, imsi ident.IMSI) (list []Registration) {
	must.Do(store.transact(false, func() (err error) { list, err = store.db.serving(imsi); return err }))
	return list
}

func (s *Store) Issue(draws ...Draw) ([]Result, error) {
	b := Batch{Draws: draws}
	err := s.Serve(&b)
	return b.Issued, err
}

func (s *Store) Register(moves ...Move) ([]Result, error) {
	b := Batch{Moves: moves}
	err := s.Serve(&b)
	return b.Registered, err
}

func (s *Store) Ended(after Cursor) ([]Registration, Cursor, error) {
	h := History{serving: after}
	err := s.Follow(&h)
	return h.Ended, h.serving, err
}

func eachStore(t *testing.T, test func(*testing.T, *Store)) {
	run := func(t *testing.T, path string) {
		store := must.Get(Open(path))
		defer store.Close()
		test(t, store)
	}
	t.Run("memory", func(t *testing.T) { run(t, "") })
	eachShared(t, run)
}

// eachShared gives the path or URL of each kind of store that processes can share.
func eachShared(t *testing.T, test func(t *testing.T, path string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "it's 100% a?b#c.db")) })
	t.Run("postgres", func(t *testing.T) { test(t, pgtest.Shared(t).NewDatabase(t)) })
}

func TestStoresEveryField(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		must.Get(store.Put(Refuse, variety()...))
		wantVariety(t, store)
	})
}

func TestSQNNeverGoesBack(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		expect := func(after string, above, want aka.SQN) {
			t.Helper()
			if got := must.Get(store.Issue(Draw{imsi(1), above}))[0]; got.SQN != want || got.Err != nil {
				t.Errorf("after %s: issued %v, %v; want %v", after, got.SQN, got.Err, want)
			}
		}
		must.Get(store.Put(Refuse, sample(1)))
		expect("adding", 0, 0x20)
		expect("AUTS", 0x100, 0x120)
		expect("the same AUTS again", 0x100, 0x140)
		must.Get(store.Put(Replace, sample(1, "qci", "8")))
		expect("importing again", 0, 0x160)
		must.Do(store.Remove(false, imsi(1)))
		must.Get(store.Put(Keep, sample(1)))
		expect("removing and adding", 0, 0x180)
		must.Get(store.Put(Replace, sample(1, "sqn", "1000")))
		expect("importing a higher one", 0, 0x1020)

		// What each step above would do if the last SQN were not kept.
		must.Do(store.Remove(true, imsi(1)))
		must.Get(store.Put(Refuse, sample(1)))
		expect("forgetting", 0, 0x20)
	})
}

func TestIssueFailsOneDrawAtATime(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		must.Get(store.Put(Refuse, variety()...))
		got := must.Get(store.Issue(Draw{IMSI: imsi(1)}, Draw{IMSI: imsi(9)}, Draw{IMSI: imsi(2)}, Draw{IMSI: imsi(1)}))
		if got[0].SQN != 0x20 || !errors.Is(got[1].Err, ErrNotFound) || !errors.Is(got[2].Err, aka.ErrSQNExhausted) || got[3].SQN != 0x40 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestABatchStoresWhatItIssues(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		const count = 2*maxGroup + 3
		var list []Subscriber
		b := Batch{Draws: []Draw{{imsi(0), 0x1000}, {imsi(1), 0}, {imsi(1), 0x2000}, {imsi(2), aka.MaxSQN}}}
		for n := range count {
			list, b.Draws = append(list, sample(n)), append(b.Draws, Draw{IMSI: imsi(n)})
			b.Moves = append(b.Moves, Move{UpdateLocationRequest: s6a.UpdateLocationRequest{IMSI: imsi(n)}})
		}
		must.Get(store.Put(Refuse, list...))
		last := map[ident.IMSI]aka.SQN{}
		for round, name := range []s6a.MMEName{"a", "b"} {
			for i := range b.Moves {
				b.Moves[i].MME = name
			}
			must.Do(store.Serve(&b))
			for i, r := range b.Issued {
				if exhausted := b.Draws[i].Above == aka.MaxSQN; exhausted != (r.Err != nil) || !exhausted && r.SQN <= max(last[r.IMSI], b.Draws[i].Above) {
					t.Errorf("draw %d: %v, %v after %v", i, r.SQN, r.Err, last[r.IMSI])
				} else if !exhausted {
					last[r.IMSI] = r.SQN
				}
			}
			for i, s := range all(store) {
				if ended := b.Registered[i].Ended; s.SQN != last[s.IMSI] || len(ended) != round {
					t.Errorf("%s: stored %v, issued %v, ended %v", s.IMSI, s.SQN, last[s.IMSI], ended)
				}
			}
		}
	})
}

func TestPutIsAllOrNothing(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		must.Get(store.Put(Refuse, sample(1, "ip", "10.45.0.1"), sample(2, "ip", "10.45.0.2 fd00:1::2")))
		for name, last := range map[string]Subscriber{
			"exists": sample(1), "twice": sample(3), "stored address": sample(4, "ip", "10.45.0.1"),
			"stored /64": sample(4, "ip", "fd00:1::4"), "address of the batch": sample(4, "ip", "10.45.0.3"),
		} {
			_, err := store.Put(Refuse, sample(3, "ip", "10.45.0.3"), last)
			if fault, ok := errors.AsType[PutError](err); !ok || fault.Index != 1 || len(all(store)) != 2 {
				t.Errorf("%s: %v, leaving %d", name, err, len(all(store)))
			}
		}
		must.Equal(t, "the summary of swapping addresses", must.Get(store.Put(Replace, sample(1, "ip", "10.45.0.2"), sample(2, "ip", "10.45.0.1"))), Summary{Updated: 2})
		if got := must.Get(store.Put(Keep, sample(1), sample(2, "ip", "10.45.0.1"), sample(3))); got != (Summary{Added: 1, Unchanged: 1, Kept: 1}) || !all(store)[0].IPv4.IsValid() {
			t.Errorf("keeping: %+v", got)
		}
	})
}

func TestEveryChangeOfKeysIsAWithdrawal(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		must.Get(store.Put(Refuse, sample(1), sample(2), sample(3)))
		if err := store.Remove(false, imsi(1), imsi(9)); !errors.Is(err, ErrNotFound) || len(all(store)) != 3 {
			t.Errorf("with an unknown IMSI: %v", err)
		}
		var h History
		expect := func(after string, reasons ...s6a.Cancellation) {
			t.Helper()
			var want []s6a.CancelLocationRequest
			for _, reason := range reasons {
				want = append(want, s6a.CancelLocationRequest{IMSI: imsi(1), Reason: reason})
			}
			must.Do(store.Follow(&h))
			if !slices.Equal(h.Withdrawn, want) {
				t.Errorf("after %s: %v, want %v", after, h.Withdrawn, want)
			}
		}
		expect("adding")
		must.Get(store.Put(Replace, sample(1, "qci", "8", "sqn", "100")))
		must.Get(store.Put(Keep, sample(1, "k", testOP)))
		expect("changes that leave the keys")
		for _, fields := range [][]string{{"k", testOP}, {"opc", testOP}, {"algorithm", "xor"}} {
			must.Get(store.Put(Replace, sample(1, fields...)))
			expect("replacing "+fields[0], s6a.ReattachRequired)
		}
		for _, forgetSQN := range []bool{false, true} {
			must.Do(store.Remove(forgetSQN, imsi(1)))
			must.Get(store.Put(Refuse, sample(1)))
			expect("removing and adding at once", s6a.ReattachRequired)
		}
		must.Do(store.Remove(false, imsi(1)))
		expect("removing", s6a.SubscriptionWithdrawn)
		expect("nothing")
	})
}

// BenchmarkIssue shows what sharing a transaction saves; an operation is one SQN.
func BenchmarkIssue(b *testing.B) {
	const subscribers = 1 << 14
	for _, c := range []struct {
		store string
		batch int
	}{{"memory", 1}, {"sqlite", 1}, {"sqlite", 512}} {
		b.Run(fmt.Sprint(c.store, "-", c.batch), func(b *testing.B) {
			store := InMemory()
			if c.store == "sqlite" {
				store = must.Get(Open(filepath.Join(b.TempDir(), "db")))
			}
			defer store.Close()
			list, draws := make([]Subscriber, subscribers), make([]Draw, subscribers)
			for i := range list {
				list[i], draws[i].IMSI = sample(i), imsi(i)
			}
			must.Get(store.Put(Refuse, list...))
			b.ResetTimer()
			for i := 0; i < b.N; i += c.batch {
				must.Get(store.Issue(draws[i%subscribers:][:c.batch]...))
			}
		})
	}
}
