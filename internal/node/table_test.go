package node

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestATableIsAMapThatFreesItsPages(t *testing.T) {
	var table Table[uint16, int]
	model, random := map[uint16]*int{}, rand.New(rand.NewPCG(1, 2))
	for i := range 5000 {
		id := uint16(random.IntN(200) - 100) // both ends of the range
		if random.IntN(2) == 0 {
			model[id] = new(i)
			table.Put(id, model[id])
		} else {
			delete(model, id)
			table.Delete(id)
		}
		if table.Get(id) != model[id] || table.Get(id+1) != model[id+1] || table.Len() != len(model) {
			t.Fatalf("after step %d, on %d, the table and the map differ", i, id)
		}
	}
	values := slices.Collect(table.Values)
	for id, entry := range model {
		if len(values) != len(model) || !slices.Contains(values, entry) {
			t.Fatalf("Values gave %d of %d entries, or not that of %d", len(values), len(model), id)
		}
		table.Delete(id)
	}
	if len(table.pages) != 0 {
		t.Errorf("an empty table has %d pages", len(table.pages))
	}
}
