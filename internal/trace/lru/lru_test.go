package lru_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/trace/lru"
)

func TestTheLeastRecentlyUsedGoesFirst(t *testing.T) {
	m := lru.New[string, int](3)
	var evicted, left []int
	m.Evicted = func(v int) { evicted = append(evicted, v) }
	for i, key := range []string{"a", "b", "c"} {
		m.Put(key, i)
	}
	m.Get("a")
	m.Put("c", 3)
	m.Put("d", 4)
	for _, v := range m.All() {
		left = append(left, v)
	}
	if !slices.Equal(evicted, []int{1}) || !slices.Equal(left, []int{4, 3, 0}) {
		t.Errorf("evicted %v and left %v", evicted, left)
	}
}

func TestItKeepsTheOrderThatAListWould(t *testing.T) {
	const limit = 8
	m, random := lru.New[int, int](limit), rand.New(rand.NewPCG(1, 1))
	var want []int // the oldest first
	for range 10_000 {
		key := random.IntN(2 * limit)
		had := slices.Contains(want, key)
		want = slices.DeleteFunc(want, func(k int) bool { return k == key })
		switch random.IntN(4) {
		case 0:
			m.Remove(key)
		case 1:
			if value, ok := m.Get(key); ok != had || ok && value != key {
				t.Fatalf("%d gave %d, %v", key, value, ok)
			} else if ok {
				want = append(want, key)
			}
		default:
			m.Put(key, key)
			want = append(want[max(len(want)+1-limit, 0):], key)
		}
		if !slices.Equal(m.Values(), want) {
			t.Fatalf("holds %v, want %v", m.Values(), want)
		}
	}
}
