package load

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestQuantilesAreAtMostThreePerCentHigh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		micros := rapid.SliceOfN(rapid.Int64Range(0, 1<<31), 1, 200).Draw(t, "micros")
		q := rapid.Float64Range(0, 1).Draw(t, "q")
		var h histogram
		for _, m := range micros {
			h.add(time.Duration(m) * time.Microsecond)
		}
		slices.Sort(micros)
		want := micros[max(int(math.Ceil(q*float64(len(micros))))-1, 0)]
		if got := h.quantile(q).Microseconds(); got < want || got > want+want/32+1 {
			t.Fatalf("quantile %v is %d, want %d", q, got, want)
		}
	})
}

func TestARampStartsWhatItsAreaHolds(t *testing.T) {
	for _, r := range []Rate{{100, 100}, {0, 200}, {200, 0}, {50, 5000}} {
		n := r.count(10 * time.Second)
		for i := range n {
			at := r.at(i, n).Seconds()
			if area := r.From*at + (r.To-r.From)*at*at/20; math.Abs(area-float64(i)) > 0.01 {
				t.Fatalf("%v: number %d is due at %v s, when %v have been", &r, i, at, area)
			}
		}
	}
}

func TestAMixIsDealtEvenly(t *testing.T) {
	d := mixer{mix: Mix{Attach: 1, Service: 6, Detach: 1}}
	for range 3 {
		var dealt Mix
		for range 8 {
			dealt[d.next()]++
		}
		if dealt != d.mix {
			t.Fatalf("a round dealt %v", &dealt)
		}
	}
}

func TestALongRunLosesNothingAndDoesNotGrow(t *testing.T) {
	var tally tally
	began := time.Now()
	tally.begin(began)
	tally.beginPhase(began)
	const n = 100_000
	for i := range n {
		due := began.Add(time.Duration(i) * time.Second)
		tally.started(Service, due, due)
		if i%2 == 0 {
			tally.ended(Service, due, due.Add(time.Millisecond), nil)
		} else {
			tally.ended(Service, due, due, fmt.Errorf("cause %d", i))
		}
	}
	r, started := tally.report(Report{}), 0
	for _, s := range r.Timeline {
		started += s.Started
	}
	if causes := len(r.Procedures[0].Causes); started != n || r.Failed != n/2 || len(r.Timeline) > maxSlots || causes > maxCauses+1 {
		t.Errorf("%d started and %d failed, in %d slots and for %d causes", started, r.Failed, len(r.Timeline), causes)
	}
}

func TestAPeersTextStaysText(t *testing.T) {
	var tally tally
	now := time.Now()
	tally.begin(now)
	tally.beginPhase(now)
	tally.started(Attach, now, now)
	tally.ended(Attach, now, now, errors.New("<script>\x1b[2J"))
	tally.ended(Attach, now, now, nil)
	var page, text strings.Builder
	r := tally.report(Report{})
	must.Succeed(t, r.WriteHTML(&page), r.WriteText(&text))
	if html := page.String(); strings.Contains(html, "<script") || !strings.Contains(html, "&lt;script") || strings.Contains(html, "NaN") || strings.Contains(text.String(), "\x1b") {
		t.Errorf("%s\n%s", html, &text)
	}
}

func TestBothExportsReadBack(t *testing.T) {
	o := DefaultOptions()
	o.UEs, o.Settings = 3, []string{"imsi=310410000000009", "op=cdc202d5123e20f62b6d676ac72cb318"} // TS 35.208 set 1
	store := subscriber.InMemory()
	must.Get(store.Put(subscriber.Refuse, must.Get(must.Get(o.Plan()).AllSubscribers())...))
	for name, write := range Formats {
		var file bytes.Buffer
		must.Get(write(&file, store))
		if all := must.Get(provision.ReadCSV(&file)).Subscribers; len(all) != 3 || all[2].IMSI != "310410000000011" || all[2].OPc.Hex() != "cd63cb71954a9f4e48a5994e37a02baf" {
			t.Errorf("%s gave %v", name, all)
		}
	}
}

func FuzzFlags(f *testing.F) {
	for _, seed := range []string{"attach=1,service=8", "tau", "100..5000", "max", "NaN", "0..0", "1,0x2 3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var mix, sameMix Mix
		if mix.Set(text) == nil && (sameMix.Set(mix.String()) != nil || sameMix != mix) {
			t.Errorf("%q became %q", text, &mix)
		}
		var tacs, sameTACs TACs
		if tacs.Set(text) == nil && (sameTACs.Set(tacs.String()) != nil || !slices.Equal(sameTACs, tacs)) {
			t.Errorf("%q became %q", text, &tacs)
		}
		var rate, sameRate Rate
		if rate.Set(text) == nil && (sameRate.Set(rate.String()) != nil || sameRate != rate || rate.scheduled() && rate.at(9, 10) <= 0) {
			t.Errorf("%q became %q", text, &rate)
		}
	})
}
