package sctp

import (
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/keyhop/keyhop/transport/poll"
)

// Stack is a set of listeners and associations, which have no goroutines of their own: whoever serves
// the stack's poller reads their packets, runs their timers and writes their output. [Listen] and [Dial]
// use the [Background] stack. A program with an event loop saves a hand-over between goroutines for each
// message if it makes its own, and takes messages with [Conn.Poll].
type Stack struct {
	// mu guards everything in the stack, its listeners and its associations. Exported methods
	// and the poller's callbacks take it, by lock; other functions are called with it held.
	mu   sync.Mutex
	read time.Time // see now

	poller *poll.Poller
	// background says that the stack serves the poller itself, which it has only while it has sockets.
	background bool
	closed     bool
	watches    map[*poll.Watch]bool
	inbox      poll.Inbox
	// shared lets the listeners on one IP address use one UDP port.
	shared map[netip.AddrPort]*socket

	deadlines deadlines
	ringBy    func(time.Time)

	// What the next flush has to do.
	busy   []*userAssociation
	loaded []*socket
	// The flush comes as the poller's turn ends, or in the background as the lock is given up.
	flushAtTurnEnd, flushAtUnlock bool
	lockedFlush                   func()

	scratch
}

// NewStack returns a stack that works while p is served. What is sent leaves at p's next Flush.
func NewStack(p *poll.Poller) (*Stack, error) {
	s := newStack()
	s.poller = p
	alarm, err := p.NewAlarm(s.ring)
	if err != nil {
		return nil, err
	}
	s.ringBy = alarm.RingBy
	return s, nil
}

// Background returns the process's stack that a goroutine serves while it has sockets.
func Background() *Stack { return background() }

var background = sync.OnceValue(newBackgroundStack)

func newBackgroundStack() *Stack {
	s := newStack()
	s.background = true
	alarm := time.AfterFunc(maxTimer, s.ring)
	s.ringBy = func(deadline time.Time) { alarm.Reset(deadline.Sub(s.now())) }
	return s
}

func newStack() *Stack {
	s := &Stack{watches: map[*poll.Watch]bool{}, shared: map[netip.AddrPort]*socket{}}
	s.lockedFlush = func() {
		s.lock()
		defer s.unlock()
		s.flush()
	}
	return s
}

// Close closes the sockets of a stack from NewStack, without a word to the peers. Call it before closing the poller.
func (s *Stack) Close() {
	s.lock()
	defer s.unlock()
	s.closed = true
	for w := range s.watches {
		s.unwatch(w)
	}
}

func (s *Stack) lock() {
	s.mu.Lock()
	s.read = time.Time{}
}

// now reads the clock at most once while mu is held, as most messages need no time.
func (s *Stack) now() time.Time {
	if s.read.IsZero() {
		s.read = time.Now()
	}
	return s.read
}

func (s *Stack) unlock() {
	defer s.mu.Unlock()
	if s.flushAtUnlock {
		s.flush()
	}
}

// watch has ready called, with the lock, while a socket has input.
func (s *Stack) watch(original syscall.Conn, ready func()) (w *poll.Watch, err error) {
	if s.closed {
		return nil, ErrClosed
	}
	if s.poller == nil {
		if s.poller, err = poll.New(); err != nil {
			return nil, err
		}
		go s.serve(s.poller)
	}
	defer s.restIfIdle()
	w, err = s.poller.Watch(original, func() {
		s.lock()
		defer s.unlock()
		if !w.Closed() {
			ready()
		}
	})
	if err == nil {
		s.watches[w] = true
	}
	return w, err
}

func (s *Stack) unwatch(w *poll.Watch) {
	w.Close()
	delete(s.watches, w)
	s.restIfIdle()
}

func (s *Stack) restIfIdle() {
	if s.background && len(s.watches) == 0 && s.poller != nil {
		s.poller.Close()
		s.poller = nil
	}
}

// serve is the goroutine of the background stack.
func (s *Stack) serve(p *poll.Poller) {
	for !p.Closed() {
		for _, ready := range p.Wait(func() bool { return true }) {
			ready()
		}
		p.Flush()
	}
}

// ring leaves the timers to flush, which comes after the packets that may stop them.
func (s *Stack) ring() {
	s.lock()
	defer s.unlock()
	s.wantFlush()
}

func (s *Stack) wantFlush() {
	if s.background {
		s.flushAtUnlock = true
	} else {
		s.wantFlushSoon()
	}
}

// wantFlushSoon leaves the flush to the goroutine that serves the poller, even in the background.
func (s *Stack) wantFlushSoon() {
	if s.poller == nil {
		s.flushAtUnlock = true
	} else if !s.flushAtTurnEnd {
		s.flushAtTurnEnd = true
		s.poller.Soon(s.lockedFlush)
	}
}

// flush runs the timers that are due, has each association bundle what it has to say, and writes the packets.
func (s *Stack) flush() {
	for a := s.deadlines.takeDue(s.now()); a != nil; a = s.deadlines.takeDue(s.now()) {
		a.expire()
	}
	for i := 0; i < len(s.busy); i++ {
		s.busy[i].transmit()
	}
	for _, socket := range s.loaded {
		socket.flush()
	}
	clear(s.busy)
	clear(s.loaded)
	s.busy, s.loaded = s.busy[:0], s.loaded[:0]
	s.flushAtTurnEnd, s.flushAtUnlock = false, false
	if len(s.deadlines) > 0 {
		s.ringBy(s.deadlines[0].deadline)
	}
}
