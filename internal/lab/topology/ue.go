package topology

import (
	"cmp"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/security"
)

const (
	// imsiSpacing leaves room for each ue's count.
	imsiSpacing = 1_000_000
	// maxDevices is the largest count at which each UE gets a TUN device unasked.
	maxDevices = 16
)

// fillUE puts every cell in range. With an rnc and no enb, UMTS is the UE's only system.
func fillUE(p *Plan, n *Node) *config.Value {
	base := usim(n).With("routes", config.ListOf(text("0.0.0.0/0"), text("::/0")))
	if count := n.count(); count > 1 && count <= maxDevices {
		base = base.With("tun", text("ue"))
	}
	filled, enbs, rncs := n.File.Over(base), p.OfKind("enb"), p.OfKind("rnc")
	if len(rncs) > 0 {
		systems, umts := "lte,umts", filled.Get("umts")
		if len(enbs) == 0 {
			systems = "umts"
		}
		filled = filled.Over(Mapping("systems", systems)).With("umts", umts.With("cells", peers(umts.Get("cells"), rncs, rncs, airAddresses)))
	}
	if len(enbs) > 0 || len(rncs) == 0 {
		filled = filled.With("cells", peers(n.File.Get("cells"), enbs, enbs, airAddresses))
	}
	return filled
}

func airAddresses(n *Node) (addresses []*config.Value) {
	for _, cell := range n.cells {
		if address := cell.Get("air"); address != nil {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// usim returns a ue's identity and keys as they were written, or else those of TS 35.208
// test set 1. An intruder's IMSI and K have nothing in common with a ue's.
func usim(n *Node) *config.Value {
	test := hss.TestSubscriber()
	keys := Mapping("imsi", fmt.Sprintf("00101%010d", (n.Number-1)*imsiSpacing+1), "k", test.K.Hex())
	if n.Kind == Intruder {
		keys = Mapping("imsi", fmt.Sprintf("00101666%07d", n.Number), "k", "000102030405060708090a0b0c0d0e0f")
	}
	if cmp.Or(n.File.Get("op"), n.File.Get("top"), n.File.Get("topc")) == nil {
		keys = keys.With("opc", text(test.OPc.Hex()))
	}
	return copied(keys, n.File, "imsi", "k", "op", "opc", "top", "topc", "tuak-res-bits", "tuak-iterations")
}

// subscribers lists a subscription for each UE. Of the words of --set it follows only
// the count, so that `--set k=...` is a wrong key, and `--set imsi=...` an unknown subscriber.
func subscribers(p *Plan) *config.Value {
	var list []*config.Value
	for _, n := range append(p.OfKind("ue"), p.OfKind(Intruder)...) {
		entry := usim(n).With("count", text(n.count()))
		var imsi ident.IMSI
		if entry.Get("imsi").Decode(&imsi) == nil { // a bad one is left for its own Load to report
			entry = entry.With("msisdn", text(string(hss.TestNumber(imsi))))
		}
		list = append(list, entry)
	}
	return config.ListOf(list...)
}

// count returns how many UEs a ue runs. A bad value is left for its own Load to report.
func (n *Node) count() int {
	settings := struct {
		Count int `yaml:"count"`
	}{1}
	if written := n.File.Get("count"); written != nil {
		_ = written.Decode(&settings.Count)
	}
	for _, word := range n.Words {
		_ = config.Set(&settings, word)
	}
	return settings.Count
}

// Subscription returns what an HSS must hold for a USIM.
func Subscription(s ue.Subscriber) subscriber.Entry {
	entry := subscriber.Entry{
		IMSI: s.IMSI, K: s.K, OPc: s.OPc, OP: s.OP, TOPc: s.TOPc, TOP: s.TOP,
		TUAKRESBits: provision.Number(s.TUAKRESBits), TUAKIterations: provision.Number(s.TUAKIterations),
	}
	if !s.OP.IsZero() || !s.TOP.IsZero() || !s.TOPc.IsZero() { // As in the UE, any of them displaces the default OPc.
		entry.OPc = security.OPc{}
	}
	return entry
}
