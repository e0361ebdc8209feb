package scenario

import (
	"log/slog"
	"slices"
	"strconv"

	"github.com/keyhop/keyhop/internal/node/event"
)

// Warning is a warning or an error, and how often a node logged it.
type Warning struct {
	Node  string `json:"node"`
	Text  string `json:"text"`
	Count int    `json:"count"`
}

const eventsOmitted = "events-omitted"

// noInternet is true of every lab and explains no failure, as the lab's host has a route to each pool.
const noInternet = "no-internet"

// omittedBefore returns how many events of its name the node left out before this one.
func omittedBefore(e event.Event) int {
	n, _ := strconv.Atoi(e.Get("omitted"))
	return n
}

// identities are the fields that say only which UE a warning is about.
var identities = []string{"imsi", "guti", "tmsi", "ptmsi", "s-tmsi", "rnti", "urnti", "mme_ue_id", "enb_ue_id", "teid"}

// warningOf returns an event's text, with * for its identities if it is to stand for any UE.
func warningOf(e event.Event, anyUE bool) Warning {
	e.Members = slices.DeleteFunc(slices.Clone(e.Members), func(m event.Member) bool { return m.Key == "omitted" })
	for i, m := range e.Members {
		if anyUE && slices.Contains(identities, m.Key) {
			e.Members[i].Value = []byte(`"*"`)
		}
	}
	return Warning{Node: e.Node, Text: e.String()}
}

// warnings counts those that are the same in every field. One that many UEs
// share is given once, without their identities, so that it hides no other.
func warnings(events []event.Event) []Warning {
	events = slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return e.Level < slog.LevelWarn || e.Name == noInternet })
	variants := map[Warning][]Warning{}
	for _, e := range events {
		shared, own := warningOf(e, true), warningOf(e, false)
		if len(variants[shared]) <= shownUEs && !slices.Contains(variants[shared], own) {
			variants[shared] = append(variants[shared], own)
		}
	}
	all, index := []Warning{}, map[Warning]int{}
	add := func(w Warning, times int) {
		if _, seen := index[w]; !seen {
			index[w], all = len(all), append(all, w)
		}
		all[index[w]].Count += times
	}
	for _, e := range events {
		name := e.Name
		if name == eventsOmitted {
			name = e.Get("name")
		} else {
			add(warningOf(e, len(variants[warningOf(e, true)]) > shownUEs), 1)
		}
		if omitted := omittedBefore(e); omitted > 0 { // their causes are unknown
			add(Warning{Node: e.Node, Text: name + ", left out of the log"}, omitted)
		}
	}
	return all
}
