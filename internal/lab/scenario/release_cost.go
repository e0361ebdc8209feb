package scenario

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/capture"
)

// ReleaseCost is what one way of releasing UEs in paging took.
type ReleaseCost struct {
	UEs      int `json:"ues"`
	Messages int `json:"messages"`
	Octets   int `json:"octets"`
	// Milliseconds is from the first message to the last UE's release.
	Milliseconds float64 `json:"ms"`

	first time.Time
}

// ReleaseCosts is the finding of the analysis release-cost.
type ReleaseCosts struct {
	Group    ReleaseCost `json:"group"`
	OneByOne ReleaseCost `json:"one_by_one"`
	// RestartMilliseconds is from the rnc's last start to the group's last release.
	RestartMilliseconds float64 `json:"restart_ms"`
}

// releaseCost compares a group release of UEs in CELL_PCH and URA_PCH with the
// releases of single ones that follow it.
func releaseCost(e Evidence) (Finding, error) {
	costs, err := countReleases(e.Capture)
	if err != nil {
		return Finding{}, err
	}
	var started time.Time
	for _, ev := range e.Events {
		if ev.Name == "ready" && ev.Time.Before(costs.Group.first) && ev.Time.After(started) {
			started = ev.Time
		}
		if ev.Name != "rrc-released" || ev.Get("rat") != "umts" || ev.Get("channel") != "paging" || !strings.HasSuffix(ev.Get("state"), "-pch") {
			continue
		}
		cost := &costs.OneByOne
		if cost.first.IsZero() || ev.Time.Before(cost.first) {
			cost, costs.RestartMilliseconds = &costs.Group, milliseconds(ev.Time.Sub(started))
		}
		cost.UEs++
		cost.Milliseconds = max(cost.Milliseconds, milliseconds(ev.Time.Sub(cost.first)))
	}
	row := func(name string, c ReleaseCost) []string {
		return []string{name, fmt.Sprint(c.UEs), fmt.Sprint(c.Messages), fmt.Sprint(c.Octets), fmt.Sprintf("%.0f ms", c.Milliseconds)}
	}
	group := fmt.Sprintf("group, done %.0f ms after the start", costs.RestartMilliseconds)
	table := [][]string{{"release", "UEs", "messages", "octets", "first message to last UE"}, row(group, costs.Group), row("one by one", costs.OneByOne)}
	inWords := func(how string, c ReleaseCost) string {
		return fmt.Sprintf("%s, %s of %d octets in all released %s in %.0f ms.", how, counted(c.Messages, "message"), c.Octets, counted(c.UEs, "UE"), c.Milliseconds)
	}
	return Finding{Table: table, Words: []string{inWords("As a group", costs.Group), inWords("One by one", costs.OneByOne)}, Data: costs}, nil
}

func countReleases(path string) (costs ReleaseCosts, err error) {
	file, err := os.Open(path)
	if err != nil {
		return costs, err
	}
	defer file.Close()
	for p, err := range capture.Packets(file) {
		if err != nil {
			return costs, err
		}
		_, _, datagram, _ := p.UDP()
		f, err := air.ParseUMTSFrame(datagram)
		if err != nil || f.Channel != air.UMTSPCCH {
			continue
		}
		m, _ := rrc.Decode(air.Downlink, f.Channel, f.PDU)
		paging, ok := m.(*rrc.Paging)
		if !ok || len(paging.Releases) == 0 {
			continue
		}
		cost := &costs.Group
		if paging.Releases[0].Group.Mask == termination.One {
			cost = &costs.OneByOne
		} else if costs.OneByOne.Messages > 0 {
			break // the rnc is stopping
		}
		if cost.Messages++; cost.Messages == 1 {
			cost.first = p.Time
		}
		cost.Octets += len(f.PDU)
	}
	return costs, nil
}
