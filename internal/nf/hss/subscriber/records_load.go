package subscriber

import (
	"database/sql"
	"runtime/debug"
	"sync"

	"github.com/keyhop/keyhop/internal/node/kept"
)

// chunk is some records on their way from the database to the node. Their octets are in one array.
type chunk struct {
	records []kept.Record
	octets  []byte
}

func (c *chunk) add(r kept.Record) {
	start := len(c.octets)
	c.octets = append(append(c.octets, r.Data...), r.Secret...)
	r.Data, r.Secret = c.octets[start:][:len(r.Data)], c.octets[start+len(r.Data):]
	c.records = append(c.records, r)
}

// Load reads on one processor while the node builds its tables on another.
func (r records) Load(name string, visit func(*kept.Record)) (err error) {
	const chunks = 4
	full, empty := make(chan *chunk, chunks), make(chan *chunk, chunks)
	for range chunks {
		empty <- new(chunk)
	}
	go func() {
		defer close(full)
		err = r.transact(false, func() error { return r.read(name, empty, full) })
	}()
	visited := 0
	for c := range full {
		if visited++; visited == manyChunks {
			defer restCollector()() //nolint:staticcheck // the reader closes the channel
		}
		for i := range c.records {
			visit(&c.records[i])
		}
		clear(c.octets)
		c.records, c.octets = c.records[:0], c.octets[:0]
		empty <- c
	}
	return err
}

func (r records) read(name string, empty <-chan *chunk, full chan<- *chunk) error {
	db, c := r.backend.tables(), <-empty
	defer db.unhurried()()
	defer func() { full <- c }()
	var record kept.Record
	into := []any{(*string)(&record.IMSI), (*sql.RawBytes)(&record.Data), (*sql.RawBytes)(&record.Secret)}
	const query = "SELECT imsi, data, secret FROM records WHERE keeper = (SELECT id FROM keepers WHERE name = ?)"
	return db.query(query, []any{name}, func(rows *sql.Rows) error {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		c.add(record)
		if len(c.records) == chunkSize {
			full <- c
			c = <-empty
		}
		return nil
	})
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
