package hss

import (
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/security"
)

// Config is an HSS's settings. With neither, it serves TestSubscriber alone, and only on loopback.
type Config struct {
	DB          string             `yaml:"db" help:"SQLite file or postgres:// URL of the subscribers, and of an MME's records of its UEs; in memory if unset"`
	Subscribers []subscriber.Entry `yaml:"subscribers" help:"subscribers to add, if the store lacks them"`
	// Exposed says that the daemon listens beyond loopback.
	Exposed bool `yaml:"-"`

	dbGiven bool
}

// NoteKey implements config.Noter, as an empty db is not the same as none.
func (c *Config) NoteKey(key string) { c.dbGiven = c.dbGiven || key == "db" }

// NamesSubscribers reports whether db or subscribers is given, even if it is empty.
func (c Config) NamesSubscribers() bool { return c.dbGiven || c.DB != "" || c.Subscribers != nil }

// HasTestSubscriber reports whether the HSS serves TestSubscriber of its own accord.
func (c Config) HasTestSubscriber() bool { return !c.NamesSubscribers() && !c.Exposed }

// DefaultConfig keeps subscribers in memory.
func DefaultConfig() Config { return Config{} }

// TestSubscriber has the keys of TS 35.208's test set 1, which everyone knows.
func TestSubscriber() subscriber.Entry {
	k, _ := security.ParseKey[security.K]("465b5ce8b199b49faa5f0a2ee238a6bc")
	opc, _ := security.ParseKey[security.OPc]("cd63cb71954a9f4e48a5994e37a02baf")
	return subscriber.Entry{IMSI: "001010000000001", K: k, OPc: opc}
}

// TestNumber returns an MSISDN that no other IMSI gets: 15550000001 for 001010000000001, and so
// on through that network. A subscriber of another has its IMSI for a number.
func TestNumber(imsi ident.IMSI) provision.PhoneNumber {
	if msin, ok := strings.CutPrefix(string(imsi), "00101"); ok && len(msin) == 10 {
		return provision.PhoneNumber("1555" + strings.TrimPrefix(msin, "000"))
	}
	return provision.PhoneNumber(imsi)
}

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	total := 0
	for i, e := range c.Subscribers {
		if err := e.Validate(); err != nil {
			return fmt.Errorf("subscribers.%d.%w", i, err)
		}
		if total += max(int(e.Count), 1); total > provision.MaxBatch {
			return fmt.Errorf("subscribers: there may be %d at most", provision.MaxBatch)
		}
	}
	return nil
}

// seed adds the configured subscribers that the store lacks.
func (c Config) seed(store *subscriber.Store) (subscriber.Summary, error) {
	if c.HasTestSubscriber() {
		test := TestSubscriber()
		test.MSISDN = TestNumber(test.IMSI)
		c.Subscribers = []subscriber.Entry{test}
	}
	var all []subscriber.Subscriber
	for _, e := range c.Subscribers {
		expanded, err := e.Expand()
		if err != nil {
			return subscriber.Summary{}, err
		}
		all = append(all, expanded...)
	}
	if len(all) == 0 {
		return subscriber.Summary{}, nil
	}
	return store.Put(subscriber.Keep, all...)
}
