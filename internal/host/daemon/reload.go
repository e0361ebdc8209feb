package daemon

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node"
)

var errStopping = errors.New("the daemon is stopping")

// reloadCommand is served off the loop, as it reads files.
func (d *daemon) reloadCommand() node.Command {
	return node.Command{
		Name: "reload", Help: "Reopen the log files, and apply the changes in the configuration file",
		NewParams: func() any { return new(node.None) },
		Run:       func(_ any, reply func(any, error)) { go func() { reply(d.reload()) }() },
	}
}

// reloadOnSignal returns when ctx ends. The log has the result of each reload.
func (d *daemon) reloadOnSignal(ctx context.Context) {
	for {
		select {
		case <-d.options.Hangups:
			_, _ = d.reload()
		case <-ctx.Done():
			return
		}
	}
}

// reload reopens the logs whatever the configuration file holds, as their old files may be about to go.
func (d *daemon) reload() (config.Difference, error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	if d.stopping {
		return config.Difference{}, errStopping
	}
	d.notifyReloading()
	defer d.notifyReady()
	log := d.env.Log
	flushLog(log)
	notReopened := d.files.reopen()
	if notReopened != nil {
		log.Error("reopen-failed", "cause", notReopened)
	}
	difference, err := d.reloadSettings()
	if err != nil {
		log.Error("reload-failed", "cause", err)
		return difference, errors.Join(fmt.Errorf("no setting has changed: %w", err), notReopened)
	}
	if len(difference.NeedRestart) > 0 {
		log.Warn("restart-needed", "keys", strings.Join(difference.NeedRestart, ","), "cause", "these keys keep their old values until the daemon is restarted")
	}
	log.Info("reloaded", "keys", strings.Join(difference.Applied, ","))
	return difference, notReopened
}

func (d *daemon) reloadSettings() (difference config.Difference, err error) {
	if d.options.Reread == nil {
		return difference, nil
	}
	file, err := d.options.Reread()
	if err != nil {
		return difference, err
	}
	err = errors.New("the node panicked as it reloaded")
	d.env.Loop.Do(func() { difference, err = d.settings.Reload(d.env, d.node, file) })
	return difference, err
}

// endReloads waits for a reload that is under way, and refuses any other.
func (d *daemon) endReloads() {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.stopping = true
}
