package load

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
)

// Formats are the forms in which subscribers can be exported.
var Formats = map[string]func(io.Writer, *subscriber.Store) (count int, err error){
	"keyhop": subscriber.WriteCSV,
	"srsepc": writeSRSEPC,
}

func (p *Plan) subscribers() subscriber.Entry {
	c := p.ue.Subscriber
	entry := subscriber.Entry{
		IMSI: c.IMSI, K: c.K, OPc: c.OPc, OP: c.OP, TOPc: c.TOPc, TOP: c.TOP, Count: subscriber.Number(p.UEs),
		TUAKRESBits: subscriber.Number(c.TUAKRESBits), TUAKIterations: subscriber.Number(c.TUAKIterations),
	}
	if other := !c.OP.IsZero() || !c.TOP.IsZero() || !c.TOPc.IsZero(); other && c.OPc == hss.TestSubscriber().OPc {
		entry.OPc = subscriber.Entry{}.OPc // as on the card, another constant displaces the default
	}
	return entry
}

// subscribersYAML is the own core's configuration file.
func (p *Plan) subscribersYAML() []byte {
	e := p.subscribers()
	text := fmt.Appendf(nil, "subscribers:\n  - imsi: %s\n    count: %d\n", e.IMSI, e.Count)
	for key, value := range map[string]string{
		"k": e.K.Hex(), "opc": e.OPc.Hex(), "op": e.OP.Hex(), "topc": e.TOPc.Hex(), "top": e.TOP.Hex(),
		"tuak-res-bits": fmt.Sprint(e.TUAKRESBits), "tuak-iterations": fmt.Sprint(e.TUAKIterations),
	} {
		if value != "" && value != "0" {
			text = fmt.Appendf(text, "    %s: %s\n", key, value)
		}
	}
	return text
}

// StoreSubscribers adds the run's subscribers to a store.
func (p *Plan) StoreSubscribers(store *subscriber.Store) error {
	all, err := p.subscribers().Expand()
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
	if err != nil {
		return count, err
	}
	return count, out.Flush()
}
