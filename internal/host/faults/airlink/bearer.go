package airlink

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// bearerFault loses or delays some frames of one radio bearer.
type bearerFault struct {
	RB        *uint8        `yaml:"rb" help:"radio bearer: 0 is CCCH, 1 and 2 RRC, 3 and 4 NAS, 5 and up data"`
	Direction way           `yaml:"direction" help:"down (default), up or both"`
	Kind      frameKind     `yaml:"kind" help:"acks (RLC STATUS), data or all (default)"`
	Delay     time.Duration `yaml:"delay" help:"delay the frames by this much, instead of losing them"`
	Count     uint          `yaml:"count" help:"end after this many frames (default: never)"`
	Until     trigger       `yaml:"until" help:"cell-update: end when a UE begins one"`
	Clear     bool          `yaml:"clear" help:"remove every fault first"`

	fired bool
}

type (
	way       string
	frameKind string
	trigger   string
)

func (w *way) UnmarshalText(text []byte) error {
	return node.ReadChoice(w, text, "down", "up", "both")
}

func (k *frameKind) UnmarshalText(text []byte) error {
	return node.ReadChoice(k, text, "acks", "data", "all")
}

func (t *trigger) UnmarshalText(text []byte) error { return node.ReadChoice(t, text, "cell-update") }

func (f *bearerFault) matches(frame air.UMTSFrame) bool {
	ack := frame.Bearer >= uint8(umtsuu.RBRRC) && umtsrlc.IsControl(frame.PDU)
	return frame.Bearer == *f.RB && frame.Channel == air.UMTSChannelOf(*f.RB) &&
		(f.Direction == "both" || (f.Direction == "up") == (frame.Direction == air.Uplink)) &&
		(f.Kind != "acks" || ack) && (f.Kind != "data" || !ack)
}

func (l *link) faultFor(datagram []byte) *bearerFault {
	if len(l.bearerFaults) == 0 {
		return nil
	}
	frame, err := air.ParseUMTSFrame(datagram)
	i := slices.IndexFunc(l.bearerFaults, func(f *bearerFault) bool { return err == nil && f.matches(frame) })
	if i < 0 {
		return nil
	}
	f := l.bearerFaults[i]
	if !f.fired {
		f.fired = true
		l.env.Log.Info("fault-fired", "rb", *f.RB)
	}
	if f.Count == 1 {
		l.bearerFaults = slices.Delete(l.bearerFaults, i, i+1)
		l.rearm()
	} else if f.Count > 1 {
		f.Count--
	}
	return f
}

func (l *link) endFaultsAtCellUpdate(message any, pass func(any)) {
	if _, ok := message.(*rrc.CellUpdate); !ok {
		pass(message)
		return
	}
	l.bearerFaults = slices.DeleteFunc(l.bearerFaults, func(f *bearerFault) bool {
		if f.Until != "" && !f.fired { // The update kept the frames from the UE, as the fault would have.
			l.env.Log.Info("fault-fired", "rb", *f.RB, "by", string(f.Until))
		}
		return f.Until != ""
	})
	l.rearm()
	pass(message)
}

func (l *link) addFault(f bearerFault) (node.None, error) {
	switch {
	case f.RB == nil && !f.Clear || f.RB != nil && *f.RB > 32:
		return node.None{}, errors.New("give rb=N from 0 to 32, or clear=true")
	case f.RB != nil && *f.RB < uint8(umtsuu.RBRRC) && f.Kind == "acks":
		return node.None{}, fmt.Errorf("this could never fire: RB%d has no acknowledgements", *f.RB)
	case f.Delay < 0 || f.Delay > air.MaxDelay:
		return node.None{}, fmt.Errorf("delay must be from 0 to %v", air.MaxDelay)
	case f.Clear:
		l.bearerFaults = nil
	case len(l.bearerFaults) == maxFaults:
		return node.None{}, fmt.Errorf("there are %d faults already; clear=true removes them", maxFaults)
	}
	if f.RB != nil {
		l.bearerFaults = append(l.bearerFaults, &f)
	}
	l.rearm()
	return node.None{}, nil
}
