package load

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
)

// Procedure is something that a UE and the MME do together.
type Procedure uint8

// The procedures. The last two cannot be in a mix: Release follows from
// Options.Connected, and HandoverUpdate from a handover to another tracking area.
const (
	Attach Procedure = iota
	Service
	Update
	X2Handover
	S1Handover
	Detach
	Paging
	Traffic
	Release
	HandoverUpdate
	procedures
)

var names = [procedures]string{"attach", "service", "tau", "handover", "s1-handover", "detach", "paging", "traffic", "release", "handover-tau"}

func (p Procedure) String() string { return names[p] }

func (p Procedure) inMix() bool      { return p < Release }
func (p Procedure) isHandover() bool { return p == X2Handover || p == S1Handover }

// MarshalText writes what String returns.
func (p Procedure) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// Mix gives each procedure its weight. It is a pflag.Value.
type Mix [Release]int

// Set reads "attach=1,service=8,tau", where a name alone has the weight 1.
func (m *Mix) Set(text string) error {
	aliases := map[string]Procedure{"service-request": Service, "tracking-area-update": Update, "x2-handover": X2Handover, "page": Paging, "ping": Traffic, "data": Traffic}
	*m = Mix{}
	for _, item := range strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return r == ',' || r == ' ' }) {
		name, number, weighted := strings.Cut(item, "=")
		p := slices.Index(names[:Release], name)
		if alias, ok := aliases[name]; ok {
			p = int(alias)
		} else if p < 0 {
			return config.Unknown("procedure", name, names[:Release])
		}
		weight, err := strconv.Atoi(strings.TrimSuffix(number, "%"))
		switch {
		case m[p] != 0:
			return fmt.Errorf("%s is named twice", name)
		case !weighted:
			weight = 1
		case err != nil || weight < 0 || weight > maxWeight:
			return fmt.Errorf("the weight of %s must be a whole number from 0 to %d", name, maxWeight)
		}
		m[p] = weight
	}
	if *m == (Mix{}) {
		return errors.New("name a procedure with a weight above 0, as in service=8,tau=2")
	}
	return nil
}

func (m *Mix) String() string {
	var items []string
	for p, weight := range m {
		if weight > 0 {
			items = append(items, fmt.Sprintf("%v=%d", Procedure(p), weight))
		}
	}
	return strings.Join(items, ",")
}

// Type implements pflag.Value.
func (*Mix) Type() string { return "weights" }

func (m *Mix) hasHandover() bool { return m[X2Handover]+m[S1Handover] > 0 }

func (m *Mix) hasPackets() bool { return m[Paging]+m[Traffic] > 0 }

// mixer spreads the procedures of a mix evenly, so that attaches and detaches of equal weight stay level.
type mixer struct{ mix, credit Mix }

func (d *mixer) next() Procedure {
	best, total := -1, 0
	for p, weight := range d.mix {
		d.credit[p] += weight
		total += weight
		if weight > 0 && (best < 0 || d.credit[p] > d.credit[best]) {
			best = p
		}
	}
	d.credit[best] -= total
	return Procedure(best)
}
