package scenario

import (
	"context"
	"fmt"
	"strings"
)

// begin gives a command and does not wait for it, so that other steps can race with it.
type begin struct {
	Line Words `yaml:"begin"`
}

// finish waits for a command that was begun.
type finish struct {
	Line Words `yaml:"finish"`
}

// commandName is the node and the command, without its parameters.
func commandName(line Words) string {
	return strings.ToLower(strings.Join(line[:min(2, len(line))], " "))
}

func (a *begin) check(c *checker) error {
	name := commandName(a.Line)
	if c.begun[name] {
		return fmt.Errorf("%q has begun already; finish it first", name)
	}
	c.begun[name] = true
	return (&ctl{Line: a.Line}).check(c)
}

func (a *finish) check(c *checker) error {
	name := commandName(a.Line)
	if !c.begun[name] {
		return fmt.Errorf("no command %q has begun", name)
	}
	delete(c.begun, name)
	return nil
}

func (a *begin) play(ctx context.Context, p *player) (any, error) {
	ended := make(chan error, 1)
	p.begun[commandName(a.Line)] = ended
	go func() { // it ends with the daemon at the latest
		_, err := p.Control(context.WithoutCancel(ctx), p.node(a.Line[0]), a.Line[1], a.Line[2:])
		ended <- err
	}()
	return nil, nil
}

func (a *finish) play(ctx context.Context, p *player) (any, error) {
	name := commandName(a.Line)
	defer delete(p.begun, name)
	select {
	case err := <-p.begun[name]:
		return nil, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
