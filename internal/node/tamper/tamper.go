// Package tamper spoils a node's own messages on request, as someone on the
// path could, so that the peer's checks can be seen to work. The messages go
// where they would have gone anyway.
package tamper

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/node"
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
	*a = Action(strings.ToLower(string(text)))
	if !slices.Contains([]Action{Flip, Forge, Replay, Downgrade}, *a) {
		return fmt.Errorf("action %q must be flip, forge, replay or downgrade", text)
	}
	return nil
}

// Point is a place that messages pass. The zero value leaves them alone.
type Point struct {
	action Action
	skip   uint
}

// Params is the parameters of a tamper command.
type Params struct {
	Action Action `yaml:"action" help:"flip a bit; forge a flipped copy; replay; or downgrade an Attach Request (an enb, at nas-up)"`
	Skip   uint   `yaml:"skip" help:"suitable messages to let pass first"`
}

// Arm makes the point act once, in place of whatever it was waiting to do.
func (p *Point) Arm(params Params) error {
	if params.Action == Downgrade {
		return errors.New("downgrade could never fire here: only an enb meets an Attach Request, with at=nas-up")
	}
	return p.ArmUplinkNAS(params)
}

// ArmUplinkNAS is Arm for a point that Attach Requests pass.
func (p *Point) ArmUplinkNAS(params Params) error {
	if params.Action == "" {
		return errors.New("name an action: flip, forge, replay or downgrade")
	}
	*p = Point{params.Action, params.Skip}
	return nil
}

// PassNAS is Pass for a NAS message, which may or may not be protected.
func (p *Point) PassNAS(env *node.Env, pdu []byte) [][]byte {
	const plainEMM = 0x07
	switch {
	case p.action == Downgrade:
		if weakened, ok := downgrade(pdu); ok && p.due(env, "nas") {
			return [][]byte{weakened}
		}
	case len(pdu) > 0 && pdu[0] != plainEMM:
		return p.Pass(env, "nas", pdu)
	}
	return [][]byte{pdu}
}

// Pass returns what to send in place of a protected PDU.
func (p *Point) Pass(env *node.Env, layer string, pdu []byte) [][]byte {
	action := p.action
	if action == "" || action == Downgrade || !p.due(env, layer) {
		return [][]byte{pdu}
	}
	flipped := slices.Clone(pdu)
	flipped[len(pdu)-1] ^= 1
	switch action {
	case Flip:
		return [][]byte{flipped}
	case Forge:
		return [][]byte{flipped, pdu}
	default:
		return [][]byte{pdu, pdu}
	}
}

func (p *Point) due(env *node.Env, layer string) bool {
	if p.skip > 0 {
		p.skip--
		return false
	}
	env.Log.Info("tampered", "layer", layer, "action", string(p.action))
	p.action = ""
	return true
}

// downgrade reports false for another message, and for a request that has nothing to lose.
func downgrade(pdu []byte) ([]byte, bool) {
	message, _ := eps.Decode(nas.Uplink, slices.Clone(pdu))
	request, ok := message.(*eps.AttachRequest)
	if !ok {
		return nil, false
	}
	copy(request.UENetworkCapability, eps.NewUENetworkCapability(eps.Algorithms[uint8](0, 1), eps.Algorithms[uint8](1)))
	weakened, err := eps.Encode(request)
	return weakened, err == nil && !bytes.Equal(weakened, pdu)
}
