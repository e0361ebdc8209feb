package scenario

import (
	"context"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/internal/lab/traffic"
)

// transfer opens a TCP connection that carries data both ways until it is checked.
type transfer struct {
	Ends Words `yaml:"transfer"`
	addressChoice
}

// transferName is its key among the streams that are running.
func transferName(ends Words) string { return streamName(ends, "(transfer)") }

func (a *transfer) check(c *checker) error {
	name := transferName(a.Ends)
	if c.streams[name] {
		return fmt.Errorf("%q is running already; check it first", name)
	}
	c.streams[name] = true
	return errors.Join(c.ends(a.Ends, false), within("the number of streams", len(c.streams), 1, maxStreams))
}

func (a *transfer) play(ctx context.Context, p *player) (any, error) {
	from, to, err := a.endpoints(ctx, p, a.Ends)
	if err != nil {
		return nil, err
	}
	t, err := traffic.StartTransfer(ctx, from, to)
	if err == nil {
		p.transfers[transferName(a.Ends)] = t
	}
	return nil, err
}

// checkTransfer waits for More new octets each way, and then ends the transfer unless told to Keep it.
type checkTransfer struct {
	Ends Words `yaml:"check-transfer"`
	More int   `yaml:"more"`
	Keep bool  `yaml:"keep"`
}

func (a *checkTransfer) check(c *checker) error {
	name := transferName(a.Ends)
	if !c.streams[name] {
		return fmt.Errorf("no %q is running here", name)
	}
	if !a.Keep {
		delete(c.streams, name)
	}
	return within("more", a.More, 1, 1<<30)
}

func (a *checkTransfer) play(ctx context.Context, p *player) (any, error) {
	t := p.transfers[transferName(a.Ends)]
	if t == nil {
		return nil, errors.New("the transfer did not start")
	}
	progress, err := t.Await(ctx, a.More)
	if err != nil || a.Keep {
		return progress, err
	}
	delete(p.transfers, transferName(a.Ends))
	progress, err = t.Finish(ctx)
	return transferred(progress), err
}

// transferred is all that a transfer carried.
type transferred traffic.Progress

func (t transferred) String() string { return traffic.Progress(t).String() }
