package verdict

import "strings"

// LinkIuh is the link between a home NodeB and its gateway.
const LinkIuh = "Iuh"

// views is a set of the places in which one message can be seen.
type views uint8

const (
	wired views = 1 << iota
	onAir
	inLog
	onIuh
)

func (m *Message) view() views {
	switch {
	case m.Logged:
		return inLog
	case m.From.Role == Terminal || m.To.Role == Terminal:
		return onAir
	case m.Link == LinkIuh:
		return onIuh
	}
	return wired
}

// The reasons for a check that lacks an authentication.
const (
	WhyNoAuthentication = "the authentication that made the keys is not in the capture"
	WhyNoChallenge      = "the authentication request is not in the capture"
	WhyUntied           = "no authentication that could be read is known to have made the keys"
	whyUntiedAnswer     = "no authentication request that could be read is known to be the one answered"
)

// hindsight is what the ledger knows, and a follower of one connection does not, about what a capture holds.
type hindsight struct {
	challenged, ciphered bool
}

// qualify takes back "is not in the capture" where the authentication may be there after all: under
// an identity that was given in a ciphered message, before the connection's start, or forgotten for lack of room.
func (l *Ledger) qualify(m *Message) {
	const fewestRemembered = 4_000
	for i := range m.Checks {
		c := &m.Checks[i]
		l.challenged = l.challenged || c.Name == "AUTN"
		if c.Status != Unchecked || !l.challenged || !l.ciphered && l.ues < fewestRemembered && m.UE != nil && m.UE.Resolve().IMSI != "" {
			continue
		}
		switch c.Note {
		case WhyNoAuthentication:
			c.Note = WhyUntied
		case WhyNoChallenge:
			c.Note = whyUntiedAnswer
		}
	}
	l.ciphered = l.ciphered || len(m.Layers) > 0 && strings.HasPrefix(m.Layers[len(m.Layers)-1].Name, "Ciphered")
}
