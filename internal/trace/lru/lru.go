// Package lru is the bounded table that keeps a trace's memory flat however long
// the capture is.
package lru

import (
	"iter"
	"slices"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Map forgets its least recently used entry when it is full. Get makes an entry the newest.
type Map[K comparable, V any] struct {
	*simplelru.LRU[K, V]
	// Evicted, if set, is given each value that is forgotten for lack of room.
	Evicted func(V)

	limit int
}

// New returns a Map with room for limit entries.
func New[K comparable, V any](limit int) *Map[K, V] {
	entries, _ := simplelru.NewLRU[K, V](limit, nil) // Every limit is a positive constant.
	return &Map[K, V]{LRU: entries, limit: limit}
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
	if m.Evicted != nil && m.Len() == m.limit && !m.Contains(key) {
		_, oldest, _ := m.RemoveOldest()
		m.Evicted(oldest)
	}
	m.Add(key, value)
}

// All yields the entries, newest first.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for _, key := range slices.Backward(m.Keys()) {
			if value, _ := m.Peek(key); !yield(key, value) {
				return
			}
		}
	}
}
