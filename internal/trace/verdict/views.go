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

// The reasons for a check that lacks what came before it.
const (
	WhyNoAuthentication = "the authentication that made the keys is not in the capture"
	WhyNoChallenge      = "the authentication request is not in the capture"
	WhyNoStart          = "the start of the connection is not in the capture"
	WhyUntied           = "no authentication that could be read is known to have made the keys"
	whyUntiedAnswer     = "no authentication request that could be read is known to be the one answered"
)

// hindsight is what the ledger knows, and a follower of one connection does not, about what a capture holds.
type hindsight struct {
	challenged, ciphered bool
}

// qualify takes back "is not in the capture" where what is missing may be there after all:
// ciphered, under an identity that nothing ties to this UE, or forgotten for lack of room.
func (l *Ledger) qualify(m *Message) {
	const fewestRemembered = 4_000
	untied := l.challenged && (l.ciphered || m.UE == nil || m.UE.Resolve().IMSI == "")
	for i := range m.Checks {
		c := &m.Checks[i]
		l.challenged = l.challenged || c.Name == "AUTN"
		switch {
		case c.Status != Unchecked || !strings.HasSuffix(c.Note, "is not in the capture") || c.Note == WhyNoStart:
		case untied && c.Note == WhyNoAuthentication:
			c.Note = WhyUntied
		case untied && c.Note == WhyNoChallenge:
			c.Note = whyUntiedAnswer
		case l.ues >= fewestRemembered:
			c.Note += ", could not be read, or was forgotten for lack of room"
		case l.ciphered:
			c.Note += ", or could not be read"
		}
	}
	l.ciphered = l.ciphered || len(m.Layers) > 0 && strings.HasPrefix(m.Layers[len(m.Layers)-1].Name, "Ciphered")
}
