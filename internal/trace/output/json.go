package output

import (
	"bufio"
	"encoding/json"
	"io"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
)

// Place is a frame in JSON. File is an index into the document's files.
type Place struct {
	File  int `json:"file"`
	Frame int `json:"frame"`
}

func placeOf(f packet.Frame) Place { return Place{f.File, f.Number} }

// Check is a verdict.Check in JSON.
type Check struct {
	Name     string          `json:"name"`
	Status   verdict.Status  `json:"status"`
	Key      int             `json:"key,omitempty"`
	Count    *security.Count `json:"count,omitempty"`
	Received string          `json:"received,omitempty"`
	Expected string          `json:"expected,omitempty"`
	Note     string          `json:"note,omitempty"`
	Cause    verdict.Cause   `json:"cause,omitempty"`
	Repeat   bool            `json:"repeat,omitempty"`
	RestsOn  string          `json:"rests_on,omitempty"`
}

// Checks returns those of a message.
func Checks(m *verdict.Message) []Check {
	checks := make([]Check, len(m.Checks))
	for i, c := range m.Checks {
		checks[i] = Check{c.Name, c.Status, 0, c.Count, c.Received, c.Expected, c.Note, "", c.Repeat, ""}
		if c.Key != nil {
			checks[i].Key, checks[i].RestsOn = c.Key.ID, c.Key.Source
		}
		if c.Finding != nil {
			checks[i].Cause = c.Finding.Cause
		}
	}
	return checks
}

type message struct {
	Place
	Time      time.Time      `json:"time"`
	From      string         `json:"from"`
	To        string         `json:"to"`
	UE        int            `json:"ue,omitempty"`
	Link      string         `json:"link"`
	Names     []string       `json:"names"`
	Status    verdict.Status `json:"status"`
	Checks    []Check        `json:"checks,omitempty"`
	Detail    string         `json:"detail,omitempty"`
	Refusal   bool           `json:"refusal,omitempty"`
	Procedure int            `json:"procedure,omitempty"`
}

// Finding is a verdict.Finding in JSON.
type Finding struct {
	Severity string        `json:"severity"`
	Cause    verdict.Cause `json:"cause"`
	Text     string        `json:"text"`
	Place
	UE    int `json:"ue,omitempty"`
	Times int `json:"times"`
}

// Gap is a verdict.Gap in JSON.
type Gap struct {
	Reason string `json:"reason"`
	Place
	Times int `json:"times"`
}

// Key is a verdict.Key in JSON.
type Key struct {
	ID     int    `json:"id"`
	Name   string `json:"name"`
	How    string `json:"from"`
	Parent int    `json:"parent,omitempty"`
	UE     int    `json:"ue,omitempty"`
	Place
	Hex string `json:"key,omitempty"`
}

// Verdict is a verdict.Summary in JSON.
type Verdict struct {
	Outcome verdict.Outcome `json:"verdict"`
	verdict.Counts
	Discarded  int            `json:"discarded"`
	Lost       int            `json:"lost"`
	Deciphered int            `json:"user_packets_deciphered"`
	Opaque     int            `json:"user_packets_not_deciphered"`
	Findings   []Finding      `json:"findings"`
	Gaps       []Gap          `json:"unchecked_because"`
	Files      []packet.File  `json:"files"`
	UEs        []*verdict.UE  `json:"ues"`
	Keys       []Key          `json:"keys"`
	LeftOut    map[string]int `json:"left_out"`
	Story
}

// ID returns a UE's number, or 0 for none.
func ID(u *verdict.UE) int {
	if u == nil {
		return 0
	}
	return u.Resolve().ID
}

// NewVerdict converts a summary. Keys have their digits only if showKeys is set.
func NewVerdict(s *verdict.Summary, showKeys bool) Verdict {
	v := Verdict{
		s.Outcome(), s.Counts, s.Discarded, s.Lost, s.Deciphered, s.Opaque, []Finding{}, []Gap{}, s.Files, append([]*verdict.UE{}, s.UEs...), []Key{},
		map[string]int{"findings": s.LeftOut.Findings, "ues": s.LeftOut.UEs, "keys": s.LeftOut.Keys, "procedures": s.LeftOut.Procedures}, newStory(s),
	}
	for _, f := range s.Findings {
		severity := map[bool]string{true: "failure", false: "warning"}[f.Failure]
		v.Findings = append(v.Findings, Finding{severity, f.Cause, f.Text, placeOf(f.Frame), ID(f.UE), f.Times})
	}
	for _, g := range s.Gaps {
		v.Gaps = append(v.Gaps, Gap{g.Reason, placeOf(g.Frame), g.Times})
	}
	for _, k := range s.Keys {
		key := Key{ID: k.ID, Name: k.Name, How: k.How, UE: ID(k.UE), Place: placeOf(k.Frame)}
		if k.Parent != nil {
			key.Parent = k.Parent.ID
		}
		if showKeys {
			key.Hex = k.Secret.Hex()
		}
		v.Keys = append(v.Keys, key)
	}
	return v
}

// JSON writes one object. Its messages come first, so that they need not be held.
type JSON struct {
	// Quiet leaves the messages out.
	Quiet, ShowKeys bool

	w     *bufio.Writer
	count int
}

// NewJSON returns a JSON that writes to w.
func NewJSON(w io.Writer) *JSON { return &JSON{w: bufio.NewWriter(w)} }

const jsonStart = `{"version":1,"messages":[`

// Message writes an item of messages. User packets are only counted.
func (j *JSON) Message(m *verdict.Message) {
	if j.Quiet || m.Background || m.UserData > 0 {
		return
	}
	at := m.Time.UTC()
	if at.Year() < 0 || at.Year() > 9999 {
		at = time.Time{}
	}
	text, _ := json.Marshal(message{ // all of it can be encoded
		placeOf(m.Frame), at, m.From.Name, m.To.Name, ID(m.UE), m.Link, strings.Split(m.Title(), " · "), m.Status(), Checks(m),
		m.Detail, m.Refusal, ProcedureID(m),
	})
	if j.count++; j.count == 1 {
		_, _ = j.w.WriteString(jsonStart + "\n")
	} else {
		_, _ = j.w.WriteString(",\n")
	}
	_, _ = j.w.Write(text) // Flush reports a failure
}

// Close writes the verdict.
func (j *JSON) Close(s *verdict.Summary) error {
	if j.count == 0 {
		_, _ = j.w.WriteString(jsonStart)
	}
	text, err := json.MarshalIndent(NewVerdict(s, j.ShowKeys), "", " ")
	if err != nil {
		return err
	}
	_, _ = j.w.WriteString("],")
	_, _ = j.w.Write(append(text[1:], '\n'))
	return j.w.Flush()
}
