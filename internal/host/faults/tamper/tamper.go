// Package tamper spoils a node's own messages on request, as someone on the
// path could, so that the peer's checks can be seen to work. The messages go
// where they would have gone anyway.
package tamper

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// Action is what is done to a message.
type Action string

// The actions. All but Downgrade wait for a protected message.
const (
	Flip      Action = "flip"      // invert its last bit
	Forge     Action = "forge"     // send a flipped copy ahead of it
	Replay    Action = "replay"    // send it twice
	Downgrade Action = "downgrade" // leave only EEA0, EEA1 and EIA1 in a plain Attach Request
)

// UnmarshalText reads an action's name.
func (a *Action) UnmarshalText(text []byte) error {
	return node.ReadChoice(a, text, Flip, Forge, Replay, Downgrade)
}

type params struct {
	Action Action `yaml:"action" help:"flip a bit; forge a flipped copy; replay; or downgrade an Attach Request (an enb, at nas-up)"`
	Skip   uint   `yaml:"skip" help:"suitable messages to let pass first"`
}

// Command returns a command that tampers with the protected RRC messages at a place.
func Command(env *node.Env, name, help string, at intercept.Place) node.Command {
	return node.Query(name, help, (&tamperer{env: env, at: at, layer: "rrc"}).arm)
}

// ENBCommand returns that of an eNB, which also relays NAS messages.
func ENBCommand(env *node.Env) node.Command {
	type placed struct {
		At     string `yaml:"at" help:"nas-up, nas-down or rrc-down"`
		Params params `yaml:",inline"`
	}
	places := map[string]*tamperer{
		"nas-up":   {env: env, at: intercept.NASRelayedUp, layer: "nas"},
		"nas-down": {env: env, at: intercept.NASRelayedDown, layer: "nas"},
		"rrc-down": {env: env, at: intercept.LTERRCSealed, layer: "rrc"},
	}
	return node.Query("tamper", "Spoil the next protected message that passes", func(p placed) (node.None, error) {
		if t := places[strings.ToLower(p.At)]; t != nil {
			return t.arm(p.Params)
		}
		return node.None{}, errors.New("say where with at=nas-up, at=nas-down or at=rrc-down")
	})
}

// tamperer acts once at its place, each time that it is armed.
type tamperer struct {
	env   *node.Env
	at    intercept.Place
	layer string
	armed intercept.Armed
	params
}

// arm replaces whatever the tamperer was waiting to do.
func (t *tamperer) arm(p params) (node.None, error) {
	switch {
	case p.Action == "":
		return node.None{}, errors.New("name an action: flip, forge, replay or downgrade")
	case p.Action == Downgrade && t.at != intercept.NASRelayedUp:
		return node.None{}, errors.New("downgrade could never fire here: only an enb meets an Attach Request, with at=nas-up")
	}
	t.params = p
	t.armed.Disarm()
	t.armed = t.env.Intercept.Arm(t.at, t.intercept)
	return node.None{}, nil
}

func (t *tamperer) intercept(message any, pass func(any)) {
	switch spoilt := t.spoil(message.([]byte)); {
	case spoilt == nil:
		pass(message)
	case t.Skip > 0:
		t.Skip--
		pass(message)
	default:
		t.env.Log.Info("tampered", "layer", t.layer, "action", string(t.Action))
		t.armed.Disarm()
		for _, pdu := range spoilt {
			pass(pdu)
		}
	}
}

// spoil returns what to send in place of a PDU, or nil if the action does not suit it.
func (t *tamperer) spoil(pdu []byte) [][]byte {
	const plainEMM = 0x07
	switch {
	case t.Action == Downgrade:
		return downgrade(pdu)
	case len(pdu) == 0 || t.layer == "nas" && pdu[0] == plainEMM:
		return nil
	}
	flipped := slices.Clone(pdu)
	flipped[len(pdu)-1] ^= 1
	return map[Action][][]byte{Flip: {flipped}, Forge: {flipped, pdu}, Replay: {pdu, pdu}}[t.Action]
}

// downgrade returns nil for another message, and for a request that has nothing to lose.
func downgrade(pdu []byte) [][]byte {
	message, _ := eps.Decode(nas.Uplink, slices.Clone(pdu))
	request, ok := message.(*eps.AttachRequest)
	if !ok {
		return nil
	}
	copy(request.UENetworkCapability, eps.NewUENetworkCapability(eps.Algorithms[uint8](0, 1), eps.Algorithms[uint8](1)))
	weakened, err := eps.Encode(request)
	if err != nil || bytes.Equal(weakened, pdu) {
		return nil
	}
	return [][]byte{weakened}
}
