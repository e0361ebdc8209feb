package lab

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/keyhop/keyhop/internal/host/config"
)

// role is the place of one kind of node in a lab.
type role struct {
	order    int  // of starting
	subnet   byte // the third octet of its addresses
	networks []network
	// fill returns the node's configuration with its addresses and peers.
	fill func(*Plan, *Node) *config.Value
}

var roles = map[string]role{
	"gw":   {0, 255, []network{core, data}, fillGateway},
	"hss":  {0, 0, []network{core}, fillHSS},
	"mme":  {1, 1, []network{core, data}, withOtherSystem(fillMME, "sgsns", "sgsn", asSGSN)},
	"msc":  {1, 4, []network{core}, fillMSC},
	"sgsn": {1, 5, []network{core, data}, withOtherSystem(fillSGSN, "mmes", "mme", asMME)},
	"enb":  {2, 2, []network{air, core}, withOtherSystem(fillENB, "umts-neighbours", "rnc", asUMTSNeighbours)},
	"rnc":  {2, 6, []network{air, core}, withOtherSystem(fillRNC, "lte-neighbours", "enb", asLTENeighbours)},
	"ue":   {4, 3, []network{air}, fillUE},

	intruder: {3, 9, []network{air}, fillUE}, // it listens before the first UE speaks, and leaves before the cells
}

const (
	s1Port       = 36412
	firstAirPort = 4997

	// The subscriber of TS 35.208 test set 1.
	testK   = "465b5ce8b199b49faa5f0a2ee238a6bc"
	testOPc = "cd63cb71954a9f4e48a5994e37a02baf"
	// imsiSpacing leaves room for each ue's count.
	imsiSpacing = 1_000_000
)

func text(v any) *config.Value { return config.Text(fmt.Sprint(v)) }

// mapping takes alternating keys and values.
func mapping(pairs ...any) (m *config.Value) {
	for pair := range slices.Chunk(pairs, 2) {
		value, ok := pair[1].(*config.Value)
		if !ok {
			value = text(pair[1])
		}
		m = m.With(pair[0].(string), value)
	}
	return m
}

// items reads a value as a list. A mistake in it is left for decoding to report.
func items(v *config.Value) (list []*config.Value) {
	if v != nil {
		_ = v.Decode(&list)
	}
	return list
}

func (n *Node) on(net network, port int) netip.AddrPort {
	return netip.AddrPortFrom(n.Addresses[net.name], uint16(port))
}

// sim returns a ue's identity and keys as the scenario gives them.
func sim(ue *Node) *config.Value {
	card := mapping("imsi", fmt.Sprintf("00101%010d", (ue.number-1)*imsiSpacing+1), "k", testK)
	if ue.Kind == intruder {
		card = intruderCard(ue)
	}
	if ue.file.Get("op") == nil {
		card = card.With("opc", text(testOPc))
	}
	for _, key := range []string{"imsi", "k", "op", "opc"} {
		if v := ue.file.Get(key); v != nil {
			card = card.With(key, v)
		}
	}
	return card
}

// subscription follows --set only for the count: `--set k=...` is a wrong key,
// and `--set imsi=...` an unknown subscriber.
func subscription(ue *Node) *config.Value {
	return sim(ue).With("count", text(ue.count()))
}

// count returns how many UEs a ue runs. A bad value is left for its own Load to report.
func (n *Node) count() int {
	settings := struct {
		Count int `yaml:"count"`
	}{1}
	if written := n.file.Get("count"); written != nil {
		_ = written.Decode(&settings.Count)
	}
	for _, word := range n.words {
		_ = config.Set(&settings, word)
	}
	return settings.Count
}

func fillENB(p *Plan, n *Node) *config.Value {
	s1 := func(mme *Node) []*config.Value { return []*config.Value{text(mme.on(core, s1Port))} }
	x2 := func(enb *Node) []*config.Value { return []*config.Value{text(enb.Addresses[core.name])} }
	enbs := p.OfKind("enb")
	return n.file.Over(mapping("name", n.Name, "id", n.number, "address", n.Addresses[core.name])).
		With("mmes", peers(n.file.Get("mmes"), p.OfKind("mme"), p.OfKind("mme"), s1)).
		With("neighbours", peers(n.file.Get("neighbours"), enbs, enbs[:n.number-1], x2)). // one association a pair
		With("cells", config.ListOf(cells(p, n)...)).
		With("neighbour-cells", peers(n.file.Get("neighbour-cells"), enbs, nil, func(enb *Node) []*config.Value { return asNeighbours(p, enb) }))
}

// asNeighbours describes an enb's cells to one that has no X2 to it.
func asNeighbours(p *Plan, enb *Node) (list []*config.Value) {
	for i, cell := range cells(p, enb) {
		entry := mapping("enb", enb.file.Get("id").Over(text(enb.number)), "cell", i+1)
		for _, key := range []string{"pci", "earfcn", "tac"} {
			if v := cell.Get(key); v != nil {
				entry = entry.With(key, v)
			}
		}
		list = append(list, entry)
	}
	return list
}

// cells gives each of an enb's cells a port, and a PCI that no other cell has.
func cells(p *Plan, n *Node) []*config.Value {
	written := func(enb *Node) []*config.Value {
		if list := enb.file.Get("cells"); list != nil {
			return items(list)
		}
		return []*config.Value{nil}
	}
	taken, pci := map[int]bool{}, 0
	for _, enb := range p.OfKind("enb") {
		for _, cell := range written(enb) {
			if v := cell.Get("pci"); v != nil {
				number, _ := strconv.Atoi(v.Text)
				taken[number] = true
			}
		}
	}
	var filled []*config.Value
	for _, enb := range p.OfKind("enb")[:n.number] {
		filled = nil
		for i, cell := range written(enb) {
			for free := cell.Get("pci") != nil; !free; free = !taken[pci] {
				pci++
			}
			filled = append(filled, cell.Over(mapping("pci", pci, "air", enb.on(air, firstAirPort+i))))
		}
	}
	return filled
}

func fillUE(p *Plan, n *Node) *config.Value {
	reach := func(enb *Node) (addresses []*config.Value) {
		for _, cell := range cells(p, enb) {
			if address := cell.Get("air"); address != nil {
				addresses = append(addresses, address)
			}
		}
		return addresses
	}
	base := sim(n).With("routes", config.ListOf(text("0.0.0.0/0"), text("::/0")))
	if count := n.count(); count > 1 && count <= maxDevices {
		base = base.With("tun", text("ue"))
	}
	ue := withUMTS(p, n.file.Over(base))
	if enbs := p.OfKind("enb"); len(enbs) > 0 || len(p.OfKind("rnc")) == 0 {
		ue = ue.With("cells", peers(n.file.Get("cells"), enbs, enbs, reach))
	}
	return ue
}

// peers turns the node names in a list into addresses. With no list, it gives those of usual.
func peers(list *config.Value, candidates, usual []*Node, addresses func(*Node) []*config.Value) *config.Value {
	var out []*config.Value
	if list == nil {
		for _, n := range usual {
			out = append(out, addresses(n)...)
		}
	}
	for _, item := range items(list) {
		if i := slices.IndexFunc(candidates, func(n *Node) bool { return n.Name == item.Text }); i >= 0 {
			out = append(out, addresses(candidates[i])...)
		} else {
			out = append(out, item)
		}
	}
	return config.ListOf(out...)
}
