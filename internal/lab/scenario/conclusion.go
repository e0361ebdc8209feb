package scenario

import (
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/traffic"
)

// Story is how a scenario puts what happened into words.
type Story struct {
	Observe    Observations `yaml:"observe"`
	Conclusion []Sentence   `yaml:"conclusion"`
}

//go:embed general.yaml
var generalFile []byte

// general is the story of a run about which its scenario has nothing to say.
var general = sync.OnceValues(func() (s Story, err error) {
	v, err := config.Parse("general.yaml", generalFile)
	if err == nil {
		err = v.Decode(&s)
	}
	return s, err
})

func (s Story) check(plan *lab.Plan, steps []Step) error {
	for _, name := range slices.Sorted(maps.Keys(s.Observe)) {
		if err := s.Observe[name].check(plan, steps); err != nil {
			return err
		}
	}
	for _, sentence := range s.Conclusion {
		if err := sentence.check(s.Observe); err != nil {
			return err
		}
	}
	return nil
}

// tell returns the sentences that hold.
func (s Story) tell(h history) (said []string) {
	seen := map[string]sighting{}
	for name, o := range s.Observe {
		seen[name] = o.in(h)
	}
	for _, sentence := range s.Conclusion {
		if text, holds := sentence.say(seen); holds {
			said = append(said, text)
		}
	}
	return said
}

// conclude says what the events show, what the analyses found, what became of the traffic, and what did not hold.
func (r *Report) conclude(s Story, h history) {
	said := s.tell(h)
	if len(said) == 0 {
		s, _ = general() // a test reads it
		said = s.tell(h)
	}
	said = slices.Concat(said, r.findings, r.traffic())
	if !r.Passed {
		said = append(said, r.whatFailed())
	} else if len(said) == 0 {
		said = append(said, fmt.Sprintf("The nodes logged %s; %s and %s held.",
			counted(len(h.events), "event"), counted(len(r.Steps), "step"), counted(len(r.Expectations), "expectation")))
	}
	r.Conclusion = nil
	for _, sentence := range said {
		r.Conclusion = append(r.Conclusion, withoutSecrets(sentence))
	}
}

// traffic adds up what the steps measured.
func (r *Report) traffic() (said []string) {
	var (
		replies int
		packets traffic.Tally
		octets  int64
	)
	for _, step := range r.Steps {
		switch result := step.Result.(type) {
		case traffic.PingResult:
			replies += result.Replies
		case streamResult:
			for _, d := range result {
				packets.Sent += d.Sent
				packets.Lost += d.Lost
				packets.Duplicated += d.Duplicated
				packets.Reordered += d.Reordered
			}
		case transferred:
			octets += result[0] + result[1]
		}
	}
	if packets.Sent > 0 {
		said = append(said, fmt.Sprintf("Of %s streamed, %d went missing, %d came twice and %d came out of order.",
			counted(packets.Sent, "packet"), packets.Lost, packets.Duplicated, packets.Reordered))
	}
	if octets > 0 {
		said = append(said, fmt.Sprintf("TCP carried %d octets intact.", octets))
	}
	if replies > 0 && r.Passed { // pings from before a failure say nothing of it
		said = append(said, counted(replies, "ping")+" got an answer.")
	}
	return said
}

// whatFailed names the first thing that did not hold.
func (r *Report) whatFailed() string {
	for _, step := range r.Steps {
		if !step.Passed && !step.relayed {
			return fmt.Sprintf("The step “%s” failed: %s.", step.Step, strings.TrimSuffix(step.Error, "."))
		}
	}
	for _, v := range r.Expectations {
		if !v.Passed {
			return fmt.Sprintf("The expectation “%s” did not hold: %s.", v.Expectation, v.Error)
		}
	}
	first, _, _ := strings.Cut(r.Failures[0], "\n")
	return "The run failed: " + first + "."
}
