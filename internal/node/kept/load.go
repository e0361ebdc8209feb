package kept

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"sync"

	"github.com/keyhop/keyhop/codec/ident"
)

// Loader takes a node's records back.
type Loader interface {
	// Reserve says how many are coming. Growing the tables instead would be a quarter of the work.
	Reserve(count int)
	// Read decodes a record, which is only lent. It runs on another processor, so it must not touch
	// the node's state. take is called later, on the loop. A record that it refuses is deleted.
	Read(*Record) (take func() error)
	// Loaded follows the last record.
	Loaded() error
}

// Reserve returns a table with room for so many more entries.
func Reserve[K comparable, V any](table map[K]V, count int) map[K]V {
	larger := make(map[K]V, len(table)+count)
	maps.Copy(larger, table)
	return larger
}

// Resume gives the node each of its records, and starts to write.
func (j *Journal) Resume(keeper Keeper, loader Loader) error {
	count, err := j.cfg.Store.Count(j.cfg.Name)
	if err != nil {
		return fmt.Errorf("%v: %w", j.cfg.Store, err)
	}
	if count >= manyRecords {
		defer restCollector()()
	}
	loader.Reserve(count)

	var refused []ident.IMSI
	var fault, newer error
	err = j.read(loader, func(r decoded) {
		switch err := r.take(); {
		case errors.Is(err, ErrVersion):
			newer = err
		case err != nil:
			refused, fault = append(refused, r.imsi), cmp.Or(fault, err)
		}
	})
	if err = cmp.Or(err, newer); err != nil {
		return fmt.Errorf("%v: %w", j.cfg.Store, err)
	}
	j.keeper = keeper
	if len(refused) > 0 {
		j.cfg.Log.Warn("records-dropped", "count", len(refused), "imsi", string(refused[0]), "cause", fault.Error())
	}
	for _, imsi := range refused {
		j.Change(imsi)
	}
	if loaded := count - len(refused); loaded > 0 {
		j.cfg.Log.Info("records-loaded", "count", loaded, "store", j.cfg.Store.String())
	}
	j.beat()
	return loader.Loaded()
}

type decoded struct {
	imsi ident.IMSI
	take func() error
}

// read decodes the records on one processor while the caller visits them, in the store's order, on another.
func (j *Journal) read(loader Loader, visit func(decoded)) (err error) {
	chunks := make(chan []decoded, 4)
	go func() {
		defer close(chunks)
		var chunk []decoded
		err = j.cfg.Store.Load(j.cfg.Name, func(r *Record) {
			chunk = append(chunk, decoded{r.IMSI, loader.Read(r)})
			if len(chunk) == chunkSize {
				chunks <- chunk
				chunk = make([]decoded, 0, chunkSize)
			}
		})
		chunks <- chunk
	}()
	for chunk := range chunks {
		for _, r := range chunk {
			visit(r)
		}
	}
	return err
}

var collectorResting sync.Mutex

// restCollector puts collections off until the function that it returns is called. Most
// of what a node allocates as it loads stays alive, so marking it would be half of the work, and in vain.
func restCollector() func() {
	collectorResting.Lock()
	percent := debug.SetGCPercent(-1)
	return func() {
		debug.SetGCPercent(percent)
		collectorResting.Unlock()
	}
}
