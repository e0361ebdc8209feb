package story

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

func isSwitchOff(message any) bool {
	switch m := message.(type) {
	case *eps.DetachRequest:
		return m.Type.SwitchOff
	case *umts.DetachRequest:
		return m.Type.SwitchOff
	case *umts.IMSIDetachIndication:
		return true
	}
	return false
}

// switchOff follows a detach that has no answer, so that only its checks tell how it ends.
// credible says that its receiver takes it if they hold.
func (s *scene) switchOff(k kind, credible bool) {
	i := slices.IndexFunc(s.Checks, isForged)
	keyed := slices.ContainsFunc(s.Checks, func(c verdict.Check) bool { return c.Name == "detach key" && c.Status == verdict.Verified })
	switch {
	case i >= 0 && !keyed && s.Checks[i].Repeat: // the air link has shown it, on another UE's connection
	case i >= 0 && !keyed:
		// It is a kind of its own, as it ends nothing of the UE's and is no repeat of a genuine one.
		c := s.Checks[i]
		text := fmt.Sprintf("the %s of %s failed its check (%s)", c.Name, s.name, c.Finding.Cause)
		s.do(event{kind: kind{name: k.name}, act: fails, id: uint64(s.Number), text: text})
	case s.doubtful() && !keyed:
	default:
		assured := credible && s.Status() != verdict.Failed
		s.do(event{kind: k, assured: assured, unsure: !assured})
	}
}
