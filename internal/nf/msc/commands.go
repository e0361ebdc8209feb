package msc

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
)

// UEStatus is a row of the command ues.
type UEStatus struct {
	iucore.UEStatus
	Number string `json:"number"`
	Call   string `json:"call,omitempty"` // its state
	// MME names the one through which the UE is attached.
	MME string `json:"mme,omitempty"`
}

// CallStatus is a row of the command calls. A call between two UEs has two.
type CallStatus struct {
	IMSI      ident.IMSI `json:"imsi"`
	Direction string     `json:"direction"`
	Number    string     `json:"number"` // of the other party
	State     string     `json:"state"`
}

type callParams struct {
	registration.UEParams `yaml:",inline"`
	From                  string `yaml:"from" help:"the calling number to show"`
}

// Commands implements node.Node.
func (m *MSC) Commands() []node.Command {
	commands := append([]node.Command{
		iucore.UEQuery(m.Core, "list the UEs with their state, keys and calls", ueStatus),
		node.Query("calls", "list the calls", func(node.None) ([]CallStatus, error) { return m.Calls(), nil }),
		node.Action("call", "call a UE and wait until it answers", m.callCommand),
		registration.UEAction(m.Attached, "hang-up", "clear a UE's call", func(s *iucore.Subscriber, _ registration.UEParams, done func(error)) { userOf(s).hangUp(done) }),
	}, m.Core.Commands()...)
	if m.centre != nil {
		commands = append(commands, m.centre.Commands()...)
	}
	return commands
}

func ueStatus(s *iucore.Subscriber) UEStatus {
	u := userOf(s)
	row := UEStatus{UEStatus: s.Status(), Number: u.m.numberOf(s.IMSI).String()}
	if u.call != nil {
		row.Call = u.call.state.String()
	}
	if u.sgs.state == sgsAssociated {
		row.MME = u.sgs.mme.Name
	}
	return row
}

// Calls lists the calls, by IMSI.
func (m *MSC) Calls() []CallStatus {
	rows := []CallStatus{}
	for _, s := range m.Subscribers() {
		if c := userOf(s).call; c != nil {
			rows = append(rows, CallStatus{s.IMSI, c.direction(), c.remote.String(), c.state.String()})
		}
	}
	return rows
}

func (m *MSC) callCommand(p callParams, done func(error)) {
	m.reach(p.UE(), func(s *iucore.Subscriber, err error) {
		if err != nil {
			done(err)
		} else {
			callSubscriber(s, p, done)
		}
	})
}

func callSubscriber(s *iucore.Subscriber, p callParams, done func(error)) {
	from, err := umts.ParsePartyNumber(p.From)
	switch u := userOf(s); {
	case err != nil && p.From != "":
		done(err)
	case len(from.Digits) > maxNumberDigits:
		done(errors.New("from may have 15 digits at most"))
	case u.call != nil:
		done(errors.New("the UE is busy with another call"))
	default:
		c := u.newTerminatingCall(from)
		c.onAnswer = done
		c.offer()
	}
}
