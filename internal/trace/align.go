package trace

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/clock"
	"github.com/keyhop/keyhop/internal/trace/core"
	"github.com/keyhop/keyhop/internal/trace/lte"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/umts"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security/aka"
)

// align reads each of several captures alone and without keys, and returns them
// with the corrections that put them on one clock.
func align(ctx context.Context, inputs []packet.Input, maxFrames int) []packet.Input {
	if len(inputs) < 2 || len(inputs) > packet.MaxFiles {
		return inputs
	}
	size := func(i int) int64 {
		if inputs[i].Whole == nil {
			return 0
		}
		return inputs[i].Whole.Size()
	}
	order := make([]int, len(inputs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(size(a), size(b)) })
	survey := clock.NewSurvey(len(inputs))
	for _, i := range order {
		survey.Begin(i)
		scout(ctx, preview(&inputs[i], maxPreview/int64(len(inputs))), maxFrames, survey)
	}
	for i, correction := range survey.Corrections() {
		inputs[i].Clock = correction
	}
	return inputs
}

// preview returns a reader that takes nothing from the input. Of a pipe it has only the start.
func preview(input *packet.Input, limit int64) io.Reader {
	if input.Whole != nil {
		return io.NewSectionReader(input.Whole, 0, input.Whole.Size())
	}
	start := new(bytes.Buffer)
	rest := input.Reader
	input.Reader = io.MultiReader(start, rest)
	return io.TeeReader(io.LimitReader(rest, limit), start)
}

// scout gives a survey the marks of one capture.
func scout(ctx context.Context, capture io.Reader, maxFrames int, survey *clock.Survey) {
	ledger, keys := verdict.NewLedger(func(*verdict.Message) {}), new(auth.Keyring)
	eutran, utran := lte.New(ledger, keys, lte.Options{}), umts.New(ledger, keys, nil)
	eutran.UMTS, utran.LTE = utran, eutran
	phones := newPhones(ledger, eutran, utran)
	behind := core.New(ledger, keys, nil)
	var current *packet.Payload
	var wire []byte
	ledger.Observe = func(m *verdict.Message) { mark(survey, m, wire) }
	keys.OnVector = func(rand aka.RAND, autn aka.AUTN) {
		if current != nil { // the other vectors of an answer may wait for hours
			survey.Add(clock.Mark{ID: auth.ChallengeIdentity(rand, autn), Octets: packet.Hash(wire), Frame: current.Number, Time: current.Time, Place: clock.Backend})
			current = nil
		}
	}
	// Whatever is wrong with the capture, the reading that follows reports it.
	_, _ = packet.Read(ctx, []packet.Input{{Reader: capture}}, maxFrames, func(p *packet.Payload) {
		if current, wire = p, p.Data; !p.Cut && !behind.Take(p) && !phones.take(p) && !eutran.Take(p) {
			utran.Take(p)
		}
	})
}

// mark adds what tells m from the messages of every other session: a challenge, a MAC or a key.
func mark(survey *clock.Survey, m *verdict.Message, wire []byte) {
	const holdsAKey = 64 // octets of X2AP
	if m.UserData > 0 || len(m.Layers) == 0 || m.From.Role != verdict.RAN && m.To.Role != verdict.RAN {
		return
	}
	at := clock.Mark{Frame: m.Number, Time: m.Time, Place: clock.Air, Uplink: m.From.Role == verdict.Terminal}
	switch {
	case m.Logged:
		at.Place = clock.Phone
	case m.From.Role != verdict.Terminal && m.To.Role != verdict.Terminal:
		at.Place, at.Uplink, at.Octets = clock.Wire, m.From.Role == verdict.RAN, packet.Hash(wire)
	}
	for _, c := range m.Checks {
		switch c.Name {
		case "NAS-MAC", "AUTN", "RES":
			at.ID, at.Weak = c.Identity, strings.Trim(c.Received, "0") == ""
		case "K_eNB", "NH", "CK, IK":
			at.ID = cmp.Or(at.ID, at.Octets)
		}
	}
	if at.ID == 0 && m.Link == "X2" && len(wire) > holdsAKey {
		at.ID = at.Octets
	}
	if at.ID == 0 {
		at.ID, at.Weak = m.Layers[len(m.Layers)-1].Identity, true
	}
	if at.ID != 0 {
		survey.Add(at)
	}
}
