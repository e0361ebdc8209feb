package ue

import (
	"errors"

	"github.com/keyhop/keyhop/internal/nf/ue/messages"
	"github.com/keyhop/keyhop/internal/node"
)

type sendSMSParams struct {
	Target         `yaml:",inline"`
	messages.Draft `yaml:",inline"`
}

func (n *Node) smsCommands() []node.Command {
	if n.eutra == nil {
		return nil
	}
	return []node.Command{
		action(n, "send-sms", "Send a short message, and wait until the network has it", func(u *ue, p sendSMSParams, done func(error)) {
			if u.inUse != LTE {
				done(errors.New("SMS is carried only in LTE, and the UE uses UMTS"))
				return
			}
			u.lte().SendSMS(p.Draft, done)
		}),
		node.Query("sms", "List the short messages that a UE has received", func(p Target) ([]messages.Received, error) {
			u, err := n.find(p.IMSI)
			if err != nil {
				return nil, err
			}
			return u.lte().Inbox(), nil
		}),
	}
}
