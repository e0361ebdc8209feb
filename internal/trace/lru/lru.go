// Package lru is the bounded table that keeps a trace's memory flat however long
// the capture is.
package lru

import "iter"

// Map forgets its least recently used entry when it is full.
type Map[K comparable, V any] struct {
	// Evicted, if set, is given each value that is forgotten for lack of room.
	Evicted func(V)

	limit   int
	entries map[K]*entry[K, V]
	ring    entry[K, V] // its older is the newest entry, and its newer the oldest
}

type entry[K comparable, V any] struct {
	older, newer *entry[K, V]
	key          K
	value        V
}

// New returns a Map with room for limit entries.
func New[K comparable, V any](limit int) *Map[K, V] {
	m := &Map[K, V]{limit: limit, entries: map[K]*entry[K, V]{}}
	m.ring.older, m.ring.newer = &m.ring, &m.ring
	return m
}

// Get returns the value of key, and makes it the newest.
func (m *Map[K, V]) Get(key K) (value V, ok bool) {
	e, ok := m.entries[key]
	if !ok {
		return value, false
	}
	e.unlink()
	m.link(e)
	return e.value, true
}

// At returns the value of key and makes it the newest, or returns the zero value if the key is missing.
func (m *Map[K, V]) At(key K) V {
	value, _ := m.Get(key)
	return value
}

// Ensure returns the value of key, which create makes if it is missing.
func (m *Map[K, V]) Ensure(key K, create func() V) V {
	value, ok := m.Get(key)
	if !ok {
		value = create()
		m.Put(key, value)
	}
	return value
}

// Put stores a value as the newest.
func (m *Map[K, V]) Put(key K, value V) {
	m.Delete(key)
	if len(m.entries) >= m.limit {
		oldest := m.ring.newer
		m.Delete(oldest.key)
		if m.Evicted != nil {
			m.Evicted(oldest.value)
		}
	}
	e := &entry[K, V]{key: key, value: value}
	m.entries[key] = e
	m.link(e)
}

// Delete removes a key.
func (m *Map[K, V]) Delete(key K) {
	if e, ok := m.entries[key]; ok {
		e.unlink()
		delete(m.entries, key)
	}
}

// All yields the entries, newest first. The map must not be used meanwhile.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for e := m.ring.older; e != &m.ring && yield(e.key, e.value); e = e.older {
		}
	}
}

func (e *entry[K, V]) unlink() { e.older.newer, e.newer.older = e.newer, e.older }

func (m *Map[K, V]) link(e *entry[K, V]) {
	e.older, e.newer = m.ring.older, &m.ring
	e.older.newer, m.ring.older = e, e
}
