package sockets

import "slices"

// batch is the packets that one read took.
type batch struct {
	buffers [][]byte
	sizes   []int
}

func newBatch(size int) batch {
	return batch{slices.Collect(slices.Chunk(make([]byte, batchSize*size), size)), make([]int, batchSize)}
}

func (b batch) packet(i int) []byte { return b.buffers[i][:b.sizes[i]:b.sizes[i]] }

// pump reads batches and makes each packet an event, until read fails.
func (n *Network) pump(read func() (int, error), deliver func(i int), failed func(error)) {
	events := make([]func(), batchSize)
	for i := range events {
		events[i] = func() { deliver(i) }
	}
	for {
		count, err := read()
		if err != nil {
			n.env.Loop.Post(func() { failed(err) })
			return
		}
		for _, event := range events[:count-1] {
			n.env.Loop.Post(event)
		}
		if !n.env.Loop.Do(events[count-1]) {
			return
		}
	}
}

// holder is a socket or device that keeps what is written until it is flushed.
type holder interface{ flush() }

// flushSoon flushes h after the events that are queued now, so that all that they write leaves together.
func (n *Network) flushSoon(h holder) {
	if len(n.holding) == 0 {
		n.env.Loop.Post(n.flushAll)
	}
	if !slices.Contains(n.holding, h) {
		n.holding = append(n.holding, h)
	}
	if len(n.holding) == batchSize { // which keeps that search short
		n.flushAll()
	}
}

func (n *Network) flushAll() {
	for _, h := range n.holding {
		h.flush()
	}
	n.holding = slices.Delete(n.holding, 0, len(n.holding))
}
