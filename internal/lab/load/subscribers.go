package load

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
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
	keys := topology.Mapping("imsi", addToDigits(string(e.IMSI), first), "imeisv", imeisv, "count", count, "tun", p.ue.TUN)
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

// StoreSubscribers adds the run's subscribers to a store.
func (p *Plan) StoreSubscribers(store *subscriber.Store) error {
	entry := topology.Subscription(p.ue.Subscriber)
	entry.Count = subscriber.Number(p.UEs)
	all, err := entry.Expand()
	if err == nil {
		_, err = store.Put(subscriber.Keep, all...)
	}
	return err
}

// writeSRSEPC writes a user_db.csv, which has no header but may have comments.
func writeSRSEPC(w io.Writer, store *subscriber.Store) (count int, err error) {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "# Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc")
	err = store.Each(func(s subscriber.Subscriber) error {
		if s.Algorithm != subscriber.Milenage {
			return errors.New("srsEPC has no TUAK")
		}
		count++
		_, err := fmt.Fprintf(out, "ue%d,mil,%s,%s,opc,%s,%04x,%012x,%d,dynamic\n", count, s.IMSI, s.K.Hex(), s.OPc.Hex(), uint16(s.AMF), uint64(s.SQN), s.QCI)
		return err
	})
	return count, cmp.Or(err, out.Flush())
}
