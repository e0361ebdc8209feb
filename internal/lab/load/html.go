package load

import (
	_ "embed"
	"html/template"
	"io"
	"math"
	"slices"
)

//go:embed report.html
var page string

// WriteHTML writes the report as one page with charts, which needs no script and no network.
func (r *Report) WriteHTML(w io.Writer) error {
	t, err := template.New("report").Parse(page)
	if err != nil {
		return err
	}
	return t.Execute(w, struct {
		*Report
		Charts []chart
	}{r, r.charts()})
}

func (r *Report) charts() []chart {
	if len(r.Timeline) == 0 {
		return nil
	}
	last := r.Timeline[len(r.Timeline)-1]
	clock := linear(last.Start+last.Seconds, " s")
	var marks []tick
	for _, p := range r.Phases[min(1, len(r.Phases)):] {
		marks = append(marks, tick{min(p.Start, last.Start+last.Seconds), p.Name})
	}
	rates := []series{
		r.overTime("due", "due", func(s Slot) float64 { return float64(s.Started) / s.Seconds }),
		r.overTime("succeeded", "ok", func(s Slot) float64 { return float64(s.Succeeded) / s.Seconds }),
		r.overTime("failed", "bad", func(s Slot) float64 { return float64(s.Failed) / s.Seconds }),
	}
	top := slices.Max(slices.Concat(rates[0].y, rates[1].y, rates[2].y))
	charts := []chart{draw("Procedures a second", "Where the lines part, the MME is not keeping up. Releases are left out.", clock, linear(top, ""), marks, rates)}

	var p50, p99, curves []series
	for _, p := range r.Procedures {
		if p.Succeeded == 0 {
			continue
		}
		name := p.Procedure.String()
		latency := func(pick func(Latency) float64) series {
			return r.overTime(name, name, func(s Slot) float64 {
				if l, ok := s.Latency[name]; ok {
					return pick(l)
				}
				return math.NaN()
			})
		}
		p50 = append(p50, latency(func(l Latency) float64 { return l.P50 }))
		p99 = append(p99, latency(func(l Latency) float64 { return l.P99 }))
		curves = append(curves, series{name, name, percentiles, p.curve})
	}
	if len(curves) == 0 {
		return charts
	}
	const help = "Of the procedures that were due at that time and succeeded."
	shared := logarithmic(slices.Concat(p50, p99))
	nines := axis{func(q float64) float64 { return -math.Log10(1-q) / 4 }, []tick{{0, "min"}, {0.5, "50%"}, {0.9, "90%"}, {0.99, "99%"}, {0.999, "99.9%"}, {0.9999, "99.99%"}}}
	return append(charts,
		draw("Median latency, ms", help, clock, shared, marks, p50),
		draw("99th percentile of latency, ms", help, clock, shared, marks, p99),
		draw("Latency by percentile, ms", "Over the whole run.", nines, logarithmic(curves), nil, curves))
}

func (r *Report) overTime(name, class string, value func(Slot) float64) series {
	s := series{name: name, class: class}
	for _, slot := range r.Timeline {
		s.x, s.y = append(s.x, slot.Start+slot.Seconds/2), append(s.y, value(slot))
	}
	return s
}
