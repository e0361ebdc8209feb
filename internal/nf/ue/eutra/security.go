package eutra

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// startSecurity answers a security mode command (TS 36.331 5.3.4.3).
func (t *Terminal) startSecurity(transaction lterrc.RRCTransactionIdentifier, m *rrc.SecurityModeCommand, received pdcp.Received) {
	if t.link.Keys() != nil {
		t.discard("rrc", "unexpected", "AS security has started already")
		return
	}
	algorithms := rrc.ReadAlgorithms(m.SecurityConfigSMC.SecurityAlgorithmConfig)
	chain, keys, err := t.verifyCommand(algorithms, received)
	var complete *rrc.SecurityModeComplete
	if err == nil {
		complete, err = t.securityModeComplete(m)
	}
	if err != nil {
		t.log().Warn("as-security-refused", "cause", err)
		t.send(rrc.Message{Transaction: transaction, Body: new(rrc.SecurityModeFailure)})
		return
	}
	t.link.SRB1().StartIntegrity(security.Uplink, keys)
	t.send(rrc.Message{Transaction: transaction, Body: complete})
	t.link.Activate(keys)
	t.useChain(chain)
	t.turn.End()
	t.log().Info("as-secured", "ciphering", algorithms.Ciphering, "integrity", algorithms.Integrity)
}

func (t *Terminal) verifyCommand(algorithms security.Algorithms, received pdcp.Received) (nexthop.UE, *pdcp.Keys, error) {
	chain, err := t.freshChain()
	if err != nil {
		return chain, nil, err
	}
	keys, err := t.deriveKeys(chain, algorithms)
	if err != nil {
		return chain, nil, err
	}
	if err := t.link.SRB1().Verify(received, keys); err != nil {
		t.discard("pdcp", security.DiscardReason(err), err)
		return chain, nil, fmt.Errorf("the eNB has another K_eNB, or the command was changed: %w", err)
	}
	return chain, keys, nil
}

// securityModeComplete accepts the cell-bound extension if both ends run it. It
// fails if the network does not, and fallback is refuse.
func (t *Terminal) securityModeComplete(command *rrc.SecurityModeCommand) (*rrc.SecurityModeComplete, error) {
	if !t.accepts(rrc.Optional(command.NonCriticalExtension).LateNonCriticalExtension) {
		return new(rrc.SecurityModeComplete), t.cell.extensions.FallBack(extension.CellBound.If(t.radio.cellBound), "the network does not offer cell-bound keys")
	}
	return cellBoundAccepted, nil
}

var cellBoundAccepted = &rrc.SecurityModeComplete{NonCriticalExtension: &lterrc.SecurityModeCompleteV8a0IEs{LateNonCriticalExtension: cellbound.Info{}.Bytes()}}

// accepts reports whether a command's extension offers cell-bound keys to a UE that runs them.
func (t *Terminal) accepts(offer []byte) bool {
	_, offered := cellbound.Parse(offer)
	return offered && t.radio.cellBound
}

// freshChain starts from the NAS context in use (TS 33.401 7.2.8.1).
func (t *Terminal) freshChain() (nexthop.UE, error) {
	kasme, count, ok := t.nas.RootKey()
	if !ok {
		return nexthop.UE{}, errors.New("NAS has no security context")
	}
	return nexthop.NewUE(kasme, kasme.KeNB(count)), nil
}

// deriveKeys derives the AS keys. It refuses EIA0, and any algorithm that the UE does not support.
func (t *Terminal) deriveKeys(chain nexthop.UE, algorithms security.Algorithms) (*pdcp.Keys, error) {
	keys, err := pdcp.NewKeys(chain.KeNB(), algorithms)
	if err == nil && !t.supported.Supports(algorithms) {
		err = fmt.Errorf("the UE does not support %v", algorithms)
	}
	return keys, err
}

// binding reads the cell-bound extension of a handover command or re-establishment.
func (t *Terminal) binding(extension []byte) cellbound.Info {
	if info, ok := cellbound.Parse(extension); ok && t.radio.cellBound {
		return info
	}
	return cellbound.Info{}
}

// useChain keeps the key chain that the link's new keys came from, for the next handover.
func (t *Terminal) useChain(chain nexthop.UE) {
	t.chain = chain
	t.link.LogKeys(keylog.Entry{IMSI: t.imsi, RNTI: t.rnti, Inherited: t.configured})
}
