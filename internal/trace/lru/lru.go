// Package lru is the bounded table that keeps a trace's memory flat however long
// the capture is.
//
// A trace holds some 300,000 entries, most of them smaller than the 56 octets that a general
// cache adds to each. So they lie in one slice, and are linked by their indexes.
package lru

import "iter"

// Map forgets its least recently used entry when it is full. Get makes an entry the newest.
type Map[K comparable, V any] struct {
	// Evicted, if set, is given each value that is forgotten for lack of room.
	Evicted func(V)

	index map[K]int32
	// entries is a ring. The first holds nothing, and lies between the newest and the oldest.
	entries []entry[K, V]
	limit   int
}

type entry[K comparable, V any] struct {
	value        V
	key          K
	older, newer int32
}

// New returns a Map with room for limit entries, which must be positive.
func New[K comparable, V any](limit int) *Map[K, V] {
	return &Map[K, V]{index: map[K]int32{}, entries: make([]entry[K, V], 1), limit: limit}
}

// Len is the number of entries.
func (m *Map[K, V]) Len() int { return len(m.index) }

// Contains reports whether key has a value, and leaves the order as it is.
func (m *Map[K, V]) Contains(key K) bool { return m.index[key] != 0 }

// Peek returns the value of key, and leaves the order as it is.
func (m *Map[K, V]) Peek(key K) (V, bool) {
	i := m.index[key]
	return m.entries[i].value, i != 0
}

// Get returns the value of key, and makes it the newest.
func (m *Map[K, V]) Get(key K) (V, bool) {
	i := m.index[key]
	if i != 0 {
		m.unlink(i)
		m.link(i)
	}
	return m.entries[i].value, i != 0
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
	for m.Len() == m.limit && !m.Contains(key) {
		oldest := m.entries[m.entries[0].newer]
		m.Remove(oldest.key)
		if m.Evicted != nil {
			m.Evicted(oldest.value)
		}
	}
	i := m.index[key]
	if i != 0 {
		m.unlink(i)
	} else {
		i = m.extend()
		m.index[key] = i
	}
	m.entries[i].key, m.entries[i].value = key, value
	m.link(i)
}

// extend adds an entry. Unlike append, it takes no room beyond the limit.
func (m *Map[K, V]) extend() int32 {
	n := len(m.entries)
	if n == cap(m.entries) {
		m.entries = append(make([]entry[K, V], 0, min(n+n/2+1, m.limit+1)), m.entries...)
	}
	m.entries = m.entries[:n+1]
	return int32(n)
}

// Remove forgets key. The last entry takes its place in the slice.
func (m *Map[K, V]) Remove(key K) {
	i, last := m.index[key], int32(len(m.entries)-1)
	if i == 0 {
		return
	}
	m.unlink(i)
	delete(m.index, key)
	if moved := m.entries[last]; i != last {
		m.entries[i], m.index[moved.key] = moved, i
		m.entries[moved.older].newer, m.entries[moved.newer].older = i, i
	}
	m.entries[last] = entry[K, V]{}
	m.entries = m.entries[:last]
}

func (m *Map[K, V]) unlink(i int32) {
	e := &m.entries[i]
	m.entries[e.older].newer, m.entries[e.newer].older = e.newer, e.older
}

// link makes an entry the newest.
func (m *Map[K, V]) link(i int32) {
	newest := m.entries[0].older
	m.entries[i].older, m.entries[i].newer = newest, 0
	m.entries[newest].newer, m.entries[0].older = i, i
}

// Values returns the values, oldest first.
func (m *Map[K, V]) Values() []V {
	values := make([]V, 0, m.Len())
	for i := m.entries[0].newer; i != 0; i = m.entries[i].newer {
		values = append(values, m.entries[i].value)
	}
	return values
}

// All yields the entries, newest first. The Map may change meanwhile.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		keys := make([]K, 0, m.Len())
		for i := m.entries[0].older; i != 0; i = m.entries[i].older {
			keys = append(keys, m.entries[i].key)
		}
		for _, key := range keys {
			if value, ok := m.Peek(key); ok && !yield(key, value) {
				return
			}
		}
	}
}
