package scenario

import (
	"context"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/event"
)

// execute runs a command, on the machine's own network unless In names a namespace.
type execute struct {
	Command topology.CommandLine `yaml:"exec"`
	In      string               `yaml:"in"`
	// Shows is text that the output must have. * stands for any.
	Shows string `yaml:"shows"`
}

func (a *execute) check(c *checker) error {
	if a.In == "" || strings.EqualFold(a.In, lab.Host) {
		return nil
	}
	return c.runs(a.In)
}

// output is the end of what a command printed.
type output string

func (o output) String() string { return string(o) }

func (a *execute) play(ctx context.Context, p *player) (any, error) {
	printed, err := p.Exec(ctx, a.Command, a.In)
	if err == nil && !glob("*"+a.Shows+"*").MatchString(printed) {
		err = fmt.Errorf("its output lacks %q", a.Shows)
	}
	end := strings.TrimSpace(printed)
	if len(end) > shownOutput {
		end = "..." + strings.ToValidUTF8(end[len(end)-shownOutput:], "")
	}
	switch {
	case end == "":
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w; it printed: %s", err, event.Printable(end))
	}
	return output(end), nil
}
