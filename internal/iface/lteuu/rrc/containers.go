package rrc

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/transport/air"
)

// HandoverCommand wraps a target eNB's message for the UE (TS 36.331 10.2).
func HandoverCommand(reconfiguration Message) ([]byte, error) {
	inner, err := Encode(reconfiguration)
	if err != nil {
		return nil, err
	}
	var m lterrc.HandoverCommand
	m.CriticalExtensions.C1 = &lterrc.HandoverCommandC1{HandoverCommandR8: &lterrc.HandoverCommandR8IEs{HandoverCommandMessage: inner}}
	return lterrc.Marshal(&m)
}

// ReadHandoverCommand returns a target eNB's message for the UE, which the source passes on unread (TS 36.331 10.2).
func ReadHandoverCommand(encoded []byte) ([]byte, error) {
	var m lterrc.HandoverCommand
	if err := lterrc.Unmarshal(encoded, &m); err != nil {
		return nil, fmt.Errorf("the target's handover command: %w", err)
	}
	message := Optional(Optional(m.CriticalExtensions.C1).HandoverCommandR8).HandoverCommandMessage
	if len(message) == 0 {
		return nil, errors.New("the target's handover command is empty")
	}
	return message, nil
}

// Entry is a reconfiguration that brings a UE from another system (TS 36.331 5.4.2).
type Entry struct {
	*Reconfiguration
	Transaction lterrc.RRCTransactionIdentifier
	Security    *lterrc.SecurityConfigHOInterRAT
}

// ReadEntry decodes such a reconfiguration, and refuses any other message.
func ReadEntry(pdu []byte) (Entry, error) {
	m, err := Decode(air.Downlink, air.SRB, pdu)
	if err != nil {
		return Entry{}, err
	}
	body, ok := m.Body.(*Reconfiguration)
	if !ok || body.MobilityControlInfo == nil || Optional(body.SecurityConfigHO).HandoverType.InterRAT == nil {
		return Entry{}, errors.New("the message is no handover to E-UTRA")
	}
	return Entry{body, m.Transaction, body.SecurityConfigHO.HandoverType.InterRAT}, nil
}
