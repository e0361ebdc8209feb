// Package check is the conformance and security suite of `keyhop check mme`. Its cases are
// scripts of package tester, which know the MME only by its address.
//
// A case sets its scene, marks its point with [C.Point], and then judges. A failure
// before the point skips it, as it has learnt nothing; one after the point fails it.
// The files cases_*.go hold the cases, and their tests the misbehaviour that each must find.
package check

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/tester"
)

// Case is one behaviour of an MME.
type Case struct {
	// Name is what users select it by, and list it by among known failures, so it never changes.
	Name  string
	Group Group
	// Clause is where the behaviour is specified, as in "TS 24.301 5.4.2.5".
	Clause string
	// Expected says in one sentence what a sound MME does.
	Expected string

	Needs Need
	// Subscribers and ENBs are how many it uses at once. Zero means one.
	Subscribers, ENBs int
	// Over, if set, repeats the script. The case fails if any repeat does, and otherwise passes if any does.
	Over []Variant

	Script func(*C)
}

// Group is a part of the suite.
type Group string

// The groups.
const (
	Assurance   Group = "assurance" // TS 33.116
	NASSecurity Group = "nas-security"
	Keys        Group = "keys"
	Attach      Group = "attach"
	Update      Group = "update"
	Service     Group = "service"
	Paging      Group = "paging"
	Detach      Group = "detach"
	ESM         Group = "esm"
	Handover    Group = "handover"
	S1          Group = "s1"
	Timers      Group = "timers" // every case that waits for one of the MME's timers
)

// Groups is in the order of a report.
var Groups = []Group{Assurance, NASSecurity, Keys, Attach, Update, Service, Paging, Detach, ESM, Handover, S1, Timers}

// Need is a set of things that a case needs beside an MME and a subscriber.
type Need uint8

// The needs.
const (
	HSS Need = 1 << iota // played by the tester, as are the next three
	Gateway
	PeerMME
	SGSN
	SecondTAC    // that the MME serves
	Alone        // No other case may run meanwhile, as it changes what they share.
	NoSubscriber // It makes no UE, so it need not wait for a subscriber.
)

// Flags returns the options of the command that meet the needs.
func (n Need) Flags() (flags []string) {
	for i, flag := range []string{"--play-hss", "--play-gateway", "--play-mme", "--play-sgsn", "--tac with a second code"} {
		if n&(1<<i) != 0 {
			flags = append(flags, flag)
		}
	}
	return flags
}

// Variant is one repeat of a case.
type Variant struct {
	Name string
	// Prepare, if set, is given each UE that the case makes.
	Prepare func(*tester.UE)
}

// eachAlgorithm leaves the MME one integrity algorithm, and its cipher or EEA0. A repeat with one that the MME lacks does not reach its point.
var eachAlgorithm = []Variant{onlyAlgorithm("snow3g", 1), onlyAlgorithm("aes", 2), onlyAlgorithm("zuc", 3)}

func onlyAlgorithm(name string, number int) Variant {
	const eea0 = 0x80
	bit := byte(eea0 >> number)
	return Variant{name, func(u *tester.UE) { u.Capability = eps.UENetworkCapability{eea0 | bit, bit} }}
}

func (c *Case) subscribers() int {
	if c.Needs&NoSubscriber != 0 {
		return 0
	}
	return max(c.Subscribers, 1)
}

func (c *Case) enbs() int { return max(c.ENBs, 1) }

var defined []*Case

// define adds cases to a group. Each file of cases calls it as `var _ = define(...)`.
func define(group Group, cases ...Case) struct{} {
	for _, c := range cases {
		c.Group = group
		defined = append(defined, &c)
	}
	return struct{}{}
}

// Cases returns the whole suite.
func Cases() []*Case {
	return slices.SortedStableFunc(slices.Values(defined), func(a, b *Case) int {
		return cmp.Compare(slices.Index(Groups, a.Group), slices.Index(Groups, b.Group))
	})
}

// Select returns the cases that one of only names, or all if it is empty, and none of skip.
// A word is the name of a case or of a group, and may have the wildcards * and ?.
func Select(only, skip []string) ([]*Case, error) {
	all := Cases()
	if err := cmp.Or(checkWords("--only", only, all), checkWords("--skip", skip, all)); err != nil {
		return nil, err
	}
	chosen := slices.DeleteFunc(all, func(c *Case) bool {
		return len(only) > 0 && !slices.ContainsFunc(only, c.isNamedBy) || slices.ContainsFunc(skip, c.isNamedBy)
	})
	if len(chosen) == 0 {
		return nil, fmt.Errorf("--skip %s leaves no case to run", strings.Join(skip, ","))
	}
	return chosen, nil
}

func (c *Case) isNamedBy(word string) bool {
	word = strings.ToLower(strings.TrimSpace(word))
	byName, _ := path.Match(word, c.Name) // A faulty pattern names nothing.
	return byName || word == string(c.Group)
}

// checkWords refuses a word that names nothing, which would otherwise make a run pass for the wrong reason.
func checkWords(flag string, words []string, all []*Case) error {
	for _, word := range words {
		if slices.Contains(Groups, Group(word)) || slices.ContainsFunc(all, func(c *Case) bool { return c.isNamedBy(word) }) {
			continue
		}
		var groups []string
		for _, g := range Groups {
			groups = append(groups, string(g))
		}
		return fmt.Errorf("%s: %w; --list shows the cases", flag, config.Unknown("case or group", word, groups))
	}
	return nil
}
