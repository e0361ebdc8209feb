package load

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/nf/ue"
)

// Formats are the forms in which subscribers can be exported.
var Formats = map[string]func(io.Writer, *subscriber.Store) (count int, err error){
	"keyhop": subscriber.WriteCSV,
	"srsepc": writeSRSEPC,
}

// describeUEs returns the keys of a ue that runs count of the run's UEs, from the one with a number.
func (p *Plan) describeUEs(first, count int) *config.Value {
	e, imeisv := topology.Subscription(p.ue.Subscriber), string(p.ue.IMEISV)
	serial := addToDigits(imeisv[8:14], first)
	imeisv = imeisv[:8] + serial[len(serial)-6:] + imeisv[14:]
	keys := topology.Mapping("imeisv", imeisv, "count", count, "tun", p.ue.TUN)
	if p.Subscribers != nil {
		return keys
	}
	keys = keys.With("imsi", config.Text(addToDigits(string(e.IMSI), first)))
	for key, value := range map[string]string{
		"k": e.K.Hex(), "opc": e.OPc.Hex(), "op": e.OP.Hex(), "topc": e.TOPc.Hex(), "top": e.TOP.Hex(),
		"tuak-res-bits": fmt.Sprint(e.TUAKRESBits), "tuak-iterations": fmt.Sprint(e.TUAKIterations),
	} {
		if value != "" && value != "0" {
			keys = keys.With(key, config.Text(value))
		}
	}
	return keys
}

func addToDigits(digits string, n int) string {
	first, _ := strconv.ParseUint(digits, 10, 64) // validated
	return fmt.Sprintf("%0*d", len(digits), first+uint64(n))
}

// AllSubscribers returns the subscriber of each UE.
func (p *Plan) AllSubscribers() ([]subscriber.Subscriber, error) {
	if p.Subscribers != nil {
		return p.Subscribers[:p.UEs], nil
	}
	entry := topology.Subscription(p.ue.Subscriber)
	entry.Count = provision.Number(p.UEs)
	return entry.Expand()
}

// makeUSIMs gives each UE its own keys, if the subscribers are listed.
func (p *Plan) makeUSIMs() error {
	if p.Subscribers == nil {
		return nil
	}
	given := p.ue.Subscriber
	given.SQN = 0
	if given != ue.DefaultConfig().Subscriber {
		return errors.New("--csv has the IMSIs and the keys, so --set cannot give them")
	}
	for _, s := range p.Subscribers[:p.UEs] {
		functions, err := s.Functions()
		if err != nil {
			return fmt.Errorf("subscriber %s: %w", s.IMSI, err)
		}
		p.ue.USIMs = append(p.ue.USIMs, ue.USIM{IMSI: s.IMSI, Functions: functions})
	}
	p.ue.IMSI = p.Subscribers[0].IMSI
	return nil
}

// configureUEs returns what a ue starts from whose first UE is the one with a number.
func (p *Plan) configureUEs(first int) ue.Config {
	cfg := p.ue
	if cfg.USIMs != nil {
		cfg.USIMs = cfg.USIMs[first:]
	}
	return cfg
}

// storeListed adds the listed subscribers to the own core's store. Their APNs
// and fixed addresses are left out, as they are those of another gateway.
func (p *Plan) storeListed(location string) error {
	all := slices.Clone(p.Subscribers[:p.UEs])
	for i := range all {
		all[i].APNs, all[i].Static, all[i].PDNType = "", subscriber.Static{}, provision.IPv4v6
	}
	store, err := subscriber.Open(location)
	if err != nil {
		return err
	}
	_, err = store.Put(subscriber.Keep, all...)
	return cmp.Or(err, store.Close())
}

// writeSRSEPC writes a user_db.csv, which has no header but may have comments.
func writeSRSEPC(w io.Writer, store *subscriber.Store) (count int, err error) {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "# Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc")
	err = store.Each(func(s subscriber.Subscriber) error {
		if s.Algorithm != provision.Milenage {
			return fmt.Errorf("subscriber %s uses %s, and the format srsepc is written for Milenage only", s.IMSI, s.Algorithm)
		}
		count++
		_, err := fmt.Fprintf(out, "ue%d,mil,%s,%s,opc,%s,%04x,%012x,%d,dynamic\n", count, s.IMSI, s.K.Hex(), s.OPc.Hex(), uint16(s.AMF), uint64(s.SQN), s.QCI)
		return err
	})
	return count, cmp.Or(err, out.Flush())
}
