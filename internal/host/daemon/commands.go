package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/node"
)

// handle runs a request from the control socket on the loop.
func (d *daemon) handle(ctx context.Context, r control.Request) (any, error) {
	type answer struct {
		result any
		err    error
	}
	answered := make(chan answer, 1)
	reply := func(result any, err error) {
		select {
		case answered <- answer{result, err}:
		default: // the first answer stands
		}
	}
	d.env.Loop.Post(func() {
		returned := false
		defer func() {
			if !returned {
				reply(nil, errors.New("the command panicked; the node's log has the details"))
			}
		}()
		d.run(r, reply)
		returned = true
	})
	select {
	case a := <-answered:
		return a.result, a.err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (d *daemon) run(r control.Request, reply func(any, error)) {
	commands := append(slices.Clip(d.node.Commands()), node.Query("counters", "List gauges, procedure outcomes and discards", d.counters), memoryCommand(d.env.Loop), d.reloadCommand())
	var names []string
	var help []control.Help
	for _, c := range commands {
		params := c.NewParams()
		if !strings.EqualFold(c.Name, r.Command) {
			names, help = append(names, c.Name), append(help, control.Help{Command: c.Name, Help: c.Help, Parameters: parameters(params)})
		} else if err := config.Set(params, r.Args...); err != nil {
			reply(nil, node.Usage(fmt.Errorf("%s: %w", c.Name, err)))
			return
		} else {
			c.Run(params, reply)
			return
		}
	}
	if r.Command == "help" {
		reply(help, nil)
		return
	}
	reply(nil, node.Usage(config.Unknown("command", r.Command, append(names, "help"))))
}

// parameters lists a command's keys, which have no defaults to show.
func parameters(params any) []config.Key {
	keys := config.Keys(params)
	for i := range keys {
		keys[i].Default = ""
	}
	return keys
}
