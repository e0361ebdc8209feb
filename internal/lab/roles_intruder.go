package lab

import (
	"fmt"

	"github.com/keyhop/keyhop/internal/host/config"
)

const intruder = "intruder"

// intruderCard is a subscription that has nothing in common with a ue's.
func intruderCard(n *Node) *config.Value {
	return mapping("imsi", fmt.Sprintf("00101666%07d", n.number), "k", "000102030405060708090a0b0c0d0e0f")
}

// overheard reports whether every node on a network gets all of its frames.
func (p *Plan) overheard(w network) bool { return w == air && len(p.OfKind(intruder)) > 0 }
