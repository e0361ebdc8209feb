package gtpc

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
)

const restartFormat = "keyhop-restarts 1 %d\n"

// countRestart returns this run's restart counter, which is one more than the last run's
// (TS 23.007 18). The first comes from the clock, so that a node which has lost its file,
// as in a new container, does not tell the same number each time.
func countRestart(env *node.Env, cfg Config, local netip.Addr) (uint8, error) {
	store, err := openRestarts(env, cfg.RestartFile, local)
	if err != nil {
		return 0, err
	}
	counter := uint8(env.Loop.Now().UnixMilli() / 250)
	switch text, err := store.Load(); {
	case errors.Is(err, fs.ErrNotExist) || err == nil && len(text) == 0:
	case err != nil:
		return 0, fmt.Errorf("%v: %w", store, err)
	default:
		if _, err := fmt.Sscanf(string(text), restartFormat, &counter); err != nil {
			return 0, fmt.Errorf("%v is not a restart file of this version", store)
		}
		counter++
	}
	if cfg.Keeper != nil {
		counter = cfg.Keeper.Restarts(counter)
	}
	return counter, store.Save(fmt.Appendf(nil, restartFormat, counter))
}

// openRestarts opens the counter's file. The default is named after the address, by which peers know this node.
func openRestarts(env *node.Env, file string, local netip.Addr) (durable.Store, error) {
	if file == "" {
		return env.State.Open(fmt.Sprintf("gtp-%v.restarts", local))
	}
	if err := env.Locks.Hold(file); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return restartFile{durable.File(file)}, nil
}

// restartFile holds no secret, so its mode does not matter.
type restartFile struct{ durable.File }

func (f restartFile) Load() ([]byte, error) { return os.ReadFile(f.String()) }
