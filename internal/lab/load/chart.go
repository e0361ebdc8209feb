package load

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The plot's place in a chart's SVG, which report.html also knows.
const plotLeft, plotRight, plotTop, plotBottom = 56, 880, 12, 232

// chart is lines over two axes, in the coordinates of its SVG.
type chart struct {
	Title, Help    string
	XTicks, YTicks []tick
	// Marks are the starts of phases.
	Marks []tick
	Lines []line
}

type tick struct {
	At    float64
	Label string
}

type line struct{ Name, Class, Path string }

// series is values to draw. A y that is NaN leaves a gap.
type series struct {
	name, class string
	x, y        []float64
}

// axis maps values to the range 0 to 1.
type axis struct {
	place func(float64) float64
	ticks []tick
}

func number(v float64) string { return strconv.FormatFloat(math.Round(v*1e6)/1e6, 'f', -1, 64) }

// linear returns an axis from 0 to at least top, with round steps.
func linear(top float64, unit string) axis {
	if !(top > 0) {
		top = 1
	}
	step := math.Pow(10, math.Floor(math.Log10(top))-1)
	for _, factor := range []float64{2, 2.5, 2} {
		if top/step > 7 {
			step *= factor
		}
	}
	if top/step > 7 {
		step *= 2
	}
	steps := math.Ceil(top / step)
	a := axis{place: func(v float64) float64 { return v / (steps * step) }}
	for i := range int(steps) + 1 {
		a.ticks = append(a.ticks, tick{float64(i) * step, number(float64(i)*step) + unit})
	}
	return a
}

// logarithmic returns an axis of whole decades that holds all the series.
func logarithmic(all []series) axis {
	const floor = 0.01
	low, high := math.Inf(1), floor
	for _, s := range all {
		for _, y := range s.y {
			if !math.IsNaN(y) {
				low, high = min(low, max(y, floor)), max(high, y)
			}
		}
	}
	first := math.Floor(math.Log10(min(low, high)))
	last := max(math.Ceil(math.Log10(high)), first+1)
	a := axis{place: func(v float64) float64 { return (math.Log10(max(v, floor)) - first) / (last - first) }}
	for decade := first; decade <= last; decade++ {
		a.ticks = append(a.ticks, tick{math.Pow(10, decade), number(math.Pow(10, decade))})
	}
	return a
}

func draw(title, help string, x, y axis, marks []tick, all []series) chart {
	px := func(v float64) float64 { return math.Round(10*(plotLeft+x.place(v)*(plotRight-plotLeft))) / 10 }
	py := func(v float64) float64 { return math.Round(10*(plotBottom-y.place(v)*(plotBottom-plotTop))) / 10 }
	placed := func(ticks []tick, place func(float64) float64) (out []tick) {
		for _, t := range ticks {
			out = append(out, tick{place(t.At), t.Label})
		}
		return out
	}
	c := chart{Title: title, Help: help, XTicks: placed(x.ticks, px), YTicks: placed(y.ticks, py), Marks: placed(marks, px)}
	for _, s := range all {
		var path strings.Builder
		for i, v := range s.y {
			switch {
			case math.IsNaN(v):
			case i == 0 || math.IsNaN(s.y[i-1]):
				fmt.Fprintf(&path, "M%v %vh0", px(s.x[i]), py(v)) // h0 shows a lone point
			default:
				fmt.Fprintf(&path, "L%v %v", px(s.x[i]), py(v))
			}
		}
		c.Lines = append(c.Lines, line{s.name, s.class, path.String()})
	}
	return c
}
