package simlab_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
	"github.com/keyhop/keyhop/internal/trace/exposure"
)

// overhear collects all that crosses the air from now on.
func (r checks) overhear() *exposure.Air {
	overheard := new(exposure.Air)
	r.lab.OnUDP = func(p *sim.Packet) bool {
		overheard.Overhear(p.From, p.To, p.Payload)
		return true
	}
	return overheard
}

// Each row is one of enb1 to enb5 and then the MME; each column is a hop, and x
// is one that was read. The source always knows an X2 target's key.
func TestWhoCanReadWhichHop(t *testing.T) {
	need.LongRun(t)
	for _, c := range []struct{ settings, via, want string }{
		{"next-hop=off", "x2", "xxxxx -xxxx --xxx ---xx ----x xxxxx"},
		{"next-hop=3gpp", "x2", "xx--- -xx-- --xx- ---xx ----x xxxxx"},
		{"next-hop=3gpp ciphering=eea3 integrity=eia1", "x2", "xx--- -xx-- --xx- ---xx ----x xxxxx"},
		{"next-hop=cell-bound", "x2", "xx--- -xx-- --xx- ---xx ----x xxxxx"},
		{"next-hop=cell-bound next-hop-options.leave-cell-out=true", "x2", "xx--- -xx-- --xx- ---xx ----x xxxxx"},
		{"next-hop=3gpp", "s1", "x---- -x--- --x-- ---x- ----x xxxxx"},
		{"next-hop=cell-bound", "s1", "x---- -x--- --x-- ---x- ----x xxxxx"},
	} {
		r := start(t, 1, 5, strings.Fields(c.settings)...)
		overheard := r.overhear()
		r.await("ue", "attached")
		check := r.streams(200 * time.Microsecond) // past the first hyperframe
		for pci := 2; pci <= 5; pci++ {
			r.Loop.RunFor(250 * time.Millisecond)
			r.handOver(pci, c.via)
		}
		check()

		matrix := exposure.NewMatrix(overheard.RadioLinks, func(l *exposure.RadioLink) string { return fmt.Sprint("enb", l.Cell.PCI) })
		var rows []string
		for _, n := range append(r.ENBs, r.MME) {
			rows = append(rows, readable(t, matrix, n, overheard.RadioLinks))
		}
		if got := strings.Join(rows, " "); got != c.want {
			t.Errorf("%s over %s:\n got %s\nwant %s", c.settings, c.via, got, c.want)
		}
	}
}

func readable(t *testing.T, matrix *exposure.Matrix, n *simlab.Node, radioLinks []*exposure.RadioLink) (row string) {
	must.Succeed(t, matrix.Add(n.Name, n.Keys, radioLinks))
	for _, reading := range matrix.Rows[len(matrix.Rows)-1].Readings {
		switch {
		case reading.Messages > 0 && reading.Packets > 0:
			row += "x"
		case !reading.Readable() && reading.Tried > 0:
			row += "-"
		default:
			row += "?"
		}
	}
	return row
}
