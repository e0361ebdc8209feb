// Package report writes a trace as one self-contained HTML page. All that comes
// from a capture travels as JSON, and the script shows it only as text.
package report

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/trace/exposure"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

var (
	//go:embed page.html
	page string
	//go:embed page.css
	style string
	//go:embed script/*.js
	scripts embed.FS
)

// script joins the script's files. Each uses only those before it as it loads.
func script() string {
	var all strings.Builder
	for _, name := range []string{"data", "summary", "filter", "diagram", "detail", "procedures", "keys", "exposure", "address", "start"} {
		text, _ := scripts.ReadFile("script/" + name + ".js") // it is embedded
		all.Write(text)
	}
	return all.String()
}

// Report is a trace.Output.
type Report struct {
	// Scenario is nil for a capture that no scenario made.
	Scenario *Scenario
	// Lab is nil for a capture that no lab made.
	Lab      *Lab
	ShowKeys bool
	// Notes are shown under the verdict.
	Notes []string
	// Exposure, if set, is asked for the matrix at the end. It may return nil.
	Exposure func() *exposure.Matrix

	w       io.Writer
	start   time.Time
	rows    []*row
	data    map[*verdict.UE]*row // the run of user packets that each UE is in
	shelf   *shelf
	fields  int
	leftOut int
}

// New returns a report that is written to w when the trace ends.
func New(w io.Writer) *Report { return &Report{w: w, data: map[*verdict.UE]*row{}, shelf: newShelf()} }

// row is a message, or a run of user packets under one key.
type row struct {
	*content     // nil while it is on the shelf
	From     int `json:"from"`
	To       int `json:"to"`
	UE       int `json:"ue,omitempty"`

	from, to *verdict.Node
	ue       *verdict.UE
}

// content is what a row says of its message.
type content struct {
	output.Place
	Seconds   float64        `json:"t"`
	Link      string         `json:"link"`
	Status    verdict.Status `json:"status"`
	Layers    []layer        `json:"layers"`
	Checks    []output.Check `json:"checks,omitempty"`
	Findings  []finding      `json:"findings,omitempty"`
	Uplink    int            `json:"up,omitempty"`
	Downlink  int            `json:"down,omitempty"`
	Octets    int            `json:"octets,omitempty"`
	Detail    string         `json:"detail,omitempty"`
	Refusal   bool           `json:"refusal,omitempty"`
	Procedure int            `json:"procedure,omitempty"`
	// Marks are what the nodes say that they did with it.
	Marks []mark `json:"marks,omitempty"`
	// As is the node whose address an intruder took. Relayed marks a forgery on its second link.
	As      string `json:"as,omitempty"`
	Relayed bool   `json:"relayed,omitempty"`

	time     time.Time
	original *row // of one that is Relayed
}

type finding struct {
	Cause verdict.Cause `json:"cause"`
	Text  string        `json:"text"`
}

type layer struct {
	Protocol string `json:"protocol"`
	Name     string `json:"name"`
	// Fields is JSON inside a string, so that the page parses only what is clicked.
	Fields string `json:"fields,omitempty"`
}

// Message adds a row.
func (r *Report) Message(m *verdict.Message) {
	if m.Background {
		return
	}
	if run := r.data[m.UE]; m.UserData > 0 && run != nil && run.Link == m.Link && run.Status == m.Status() && firstKey(run.Checks) == firstKey(output.Checks(m)) {
		run.count(m)
		return
	}
	delete(r.data, m.UE)
	if len(r.rows) >= maxRows && (m.Status() != verdict.Failed && !m.Refusal || len(r.rows) >= maxRows+maxLateRows) {
		r.leftOut++
		return
	}
	if len(r.rows) == 0 {
		r.start = m.Time
	}
	next := &row{ue: m.UE, content: &content{
		Place: output.Place{File: m.File, Frame: m.Number}, Seconds: m.Time.Sub(r.start).Round(time.Microsecond).Seconds(),
		Link: m.Link, Status: m.Status(), Checks: output.Checks(m), Detail: m.Detail, Refusal: m.Refusal, Procedure: output.ProcedureID(m),
		time: m.Time,
	}}
	next.from, next.to = r.Lab.ends(m)
	if next.from != m.From && m.From.Role != verdict.Terminal {
		next.As = m.From.Name
	}
	for _, l := range m.Layers {
		next.Layers = append(next.Layers, layer{l.Protocol, l.Name, r.fieldsOf(l, next.Status)})
	}
	for _, c := range m.Checks {
		if c.Finding != nil {
			next.Findings = append(next.Findings, finding{c.Finding.Cause, c.Finding.Text})
		}
	}
	for _, w := range m.Warnings {
		next.Findings = append(next.Findings, finding{w.Cause, w.Text})
	}
	r.rows = append(r.rows, next)
	if m.UserData > 0 {
		next.count(m)
		r.data[m.UE] = next
	} else if r.Lab == nil { // a Lab's marks come at the end
		r.shelf.put(next.content)
		next.content = nil
	}
}

// firstKey is 0 for a packet that nothing protects.
func firstKey(checks []output.Check) int {
	if len(checks) == 0 {
		return 0
	}
	return checks[0].Key
}

func (r *row) count(m *verdict.Message) {
	r.Octets += m.UserData
	if m.From.Role == verdict.Terminal {
		r.Uplink++
	} else {
		r.Downlink++
	}
}

func (r *Report) fieldsOf(l verdict.Layer, status verdict.Status) string {
	const tooLong = `{"left out":"for lack of room; use --write"}`
	if l.Fields == nil {
		return ""
	}
	if r.fields > maxAllFields && (status != verdict.Failed || r.fields > 2*maxAllFields) {
		return tooLong
	}
	text := output.Fields(l, r.ShowKeys)
	if len(text) > maxFields {
		return tooLong
	}
	r.fields += len(text)
	return string(text)
}

type node struct {
	Name string       `json:"name"`
	Role verdict.Role `json:"role"`
}

// lifelines orders the nodes from the UE to the core, and numbers the rows' ends.
func (r *Report) lifelines() []node {
	var found []*verdict.Node
	index, byName := map[*verdict.Node]int{}, map[string]*verdict.Node{}
	lane := func(n *verdict.Node) *verdict.Node {
		if n = n.Resolve(); r.Lab == nil {
			return n
		}
		// A lab's node has one name in all its roles, such as MSC and VLR.
		byName[n.Name] = cmp.Or(byName[n.Name], n)
		return byName[n.Name]
	}
	for _, row := range r.rows {
		row.from, row.to, row.UE = lane(row.from), lane(row.to), output.ID(row.ue)
		for _, n := range []*verdict.Node{row.from, row.to} {
			if _, seen := index[n]; !seen {
				index[n], found = 0, append(found, n)
			}
		}
	}
	roles := slices.Insert(slices.Clone(verdict.Lanes), 1, intruderRole)
	slices.SortStableFunc(found, func(a, b *verdict.Node) int {
		return cmp.Or(slices.Index(roles, a.Role)-slices.Index(roles, b.Role), cmp.Compare(a.Name, b.Name))
	})
	nodes := make([]node, len(found))
	for i, n := range found {
		index[n], nodes[i] = i, node{n.Name, n.Role}
	}
	for _, row := range r.rows {
		row.From, row.To = index[row.from], index[row.to]
	}
	return nodes
}

type document struct {
	Version  int       `json:"version"`
	Title    string    `json:"title"`
	Scenario *Scenario `json:"scenario"`
	Headline string    `json:"headline"`
	output.Verdict
	Notes    []string `json:"notes"`
	Nodes    []node   `json:"nodes"`
	Exposure *matrix  `json:"exposure"`
}

// headline does not praise the checks of a scenario that failed.
func (r *Report) headline(s *verdict.Summary) string {
	if r.Scenario != nil && !r.Scenario.Passed && s.Outcome() == verdict.AllVerified {
		return strings.TrimSpace(output.ProceduresHeadline(s) + " No check failed.")
	}
	return output.Headline(s)
}

func (r *Report) document(s *verdict.Summary) document {
	d := document{1, "", r.Scenario, r.headline(s), output.NewVerdict(s, r.ShowKeys), slices.Clone(r.Notes), r.lifelines(), nil}
	var names []string
	for _, f := range s.Files {
		names, d.Notes = append(names, f.Name), append(d.Notes, f.Faults...)
	}
	d.Title = strings.Join(names, ", ")
	if r.Scenario != nil {
		d.Title = r.Scenario.Name
	}
	if r.leftOut > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("The diagram has the first %d messages and later failures and rejects, and leaves out %d. The counts are of all.", maxRows, r.leftOut))
	}
	if left := s.LeftOut.Keys + max(len(d.Keys)-maxKeys, 0); left > 0 {
		d.Keys, d.Notes = d.Keys[:maxKeys], append(d.Notes, fmt.Sprintf("The key tree leaves out the last %s.", output.Plural(left, "key")))
	}
	if r.Exposure != nil {
		d.Exposure = judged(r.Exposure())
	}
	if r.Lab != nil {
		r.Lab.mark(r.rows)
	}
	return d
}

// encode writes the next row, with its content.
func (r *Report) encode(out *json.Encoder, next row) (err error) {
	if next.content == nil {
		if next.content, err = r.shelf.take(); err != nil {
			return err
		}
	}
	return out.Encode(next)
}

// Close writes the page. encoding/json escapes '<', so no text can end its element.
func (r *Report) Close(s *verdict.Summary) error {
	d, script := r.document(s), script()
	digest := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	fill := strings.NewReplacer(
		"{{title}}", html.EscapeString(d.Title), "{{style}}", style, "{{script}}", script,
		"{{policy}}", "default-src 'none'; style-src "+digest(style)+"; script-src "+digest(script),
	)
	before, after, _ := strings.Cut(page, "{{data}}")
	w := bufio.NewWriter(r.w) // Flush reports any failure to write
	_, _ = fill.WriteString(w, before)
	out := json.NewEncoder(w)
	_ = w.WriteByte('[')
	err := out.Encode(d)
	for i := 0; i < len(r.rows) && err == nil; i++ {
		_ = w.WriteByte(',')
		err = r.encode(out, *r.rows[i])
	}
	if err != nil {
		return err
	}
	_ = w.WriteByte(']')
	_, _ = fill.WriteString(w, after)
	return w.Flush()
}
