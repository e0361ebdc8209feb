package node

// Table is a map for identities that are given out in turn, such as C-RNTIs. Neighbours share a
// page, so the UEs that have just come are found in the cache however many came before. At worst
// each entry has a page to itself. The zero Table is empty.
type Table[K ~uint16 | ~uint32, V any] struct {
	pages map[K]*page[V]
	count int
}

// pageSize makes a page 256 octets.
const pageSize = 31

type page[V any] struct {
	entries [pageSize]*V
	count   int
}

// Len returns how many entries there are.
func (t *Table[K, V]) Len() int { return t.count }

// Get returns the entry of an identity, or nil.
func (t *Table[K, V]) Get(id K) *V {
	if p := t.pages[id/pageSize]; p != nil {
		return p.entries[id%pageSize]
	}
	return nil
}

// Put adds or replaces an entry, which must not be nil.
func (t *Table[K, V]) Put(id K, entry *V) {
	p := t.pages[id/pageSize]
	if p == nil {
		if t.pages == nil {
			t.pages = map[K]*page[V]{}
		}
		p = new(page[V])
		t.pages[id/pageSize] = p
	}
	if p.entries[id%pageSize] == nil {
		p.count++
		t.count++
	}
	p.entries[id%pageSize] = entry
}

// Delete removes the entry of an identity, if there is one.
func (t *Table[K, V]) Delete(id K) {
	p := t.pages[id/pageSize]
	if p == nil || p.entries[id%pageSize] == nil {
		return
	}
	p.entries[id%pageSize] = nil
	t.count--
	if p.count--; p.count == 0 {
		delete(t.pages, id/pageSize)
	}
}

// Values yields the entries in no particular order.
func (t *Table[K, V]) Values(yield func(*V) bool) {
	for _, p := range t.pages {
		for _, entry := range &p.entries {
			if entry != nil && !yield(entry) {
				return
			}
		}
	}
}
