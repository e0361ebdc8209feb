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
	var charts []chart
	for _, p := range r.Phases {
		if p.Started > 0 && len(p.stretches) > 0 {
			charts = append(charts, p.chart())
		}
	}

	var p50, p99, curves []series
	for _, p := range r.Procedures {
		if p.Succeeded == 0 {
			continue
		}
		name := p.Procedure.String()
		latency := func(pick func(Latency) float64) series {
			return overTime(r.Timeline, name, name, func(s Slot) float64 {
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

// chart has axes of its own, as a burst of attaches may be a hundred times the rate of a mix.
func (p Phase) chart() chart {
	rates := []series{overTime(p.stretches, "succeeded", "ok", func(s Slot) float64 { return float64(s.Succeeded) / s.Seconds })}
	if p.Failed > 0 {
		rates = append(rates, overTime(p.stretches, "failed", "bad", func(s Slot) float64 { return float64(s.Failed) / s.Seconds }))
	}
	help := "Where the lines part, the MME is not keeping up."
	behind := overTime(p.stretches, "due", "due", func(s Slot) float64 { return float64(s.Started) / s.Seconds })
	if p.Rate == "max" { // The first starts come all at once, and would flatten the rest.
		help = "A procedure starts when another has ended."
		behind = series{"mean", "due", []float64{0, p.Measured}, []float64{p.PerSecond, p.PerSecond}}
	}
	rates = slices.Insert(rates, 0, behind)
	const headroom = 1.05
	top := 0.0
	for _, s := range rates {
		top = max(top, slices.Max(s.y))
	}
	last := p.stretches[len(p.stretches)-1]
	return draw("Procedures a second: "+p.Name, help, linear(last.Start+last.Seconds, " s"), linear(top*headroom, ""), nil, rates)
}

func overTime(slots []Slot, name, class string, value func(Slot) float64) series {
	s := series{name: name, class: class}
	for _, slot := range slots {
		s.x, s.y = append(s.x, slot.Start+slot.Seconds/2), append(s.y, value(slot))
	}
	return s
}
