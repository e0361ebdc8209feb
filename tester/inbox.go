package tester

import (
	"cmp"
	"fmt"
	"slices"
)

// Inbox holds the messages that a peer has received and the script has yet to read.
type Inbox[M any] struct {
	*Network
	Unread []M
	owner  string
	script *Script // that made the peer
}

func newInbox[M any](n *Network, owner string) Inbox[M] {
	return Inbox[M]{Network: n, owner: owner, script: n.running}
}

// faultf fails the peer's script once the present event has been handled.
func (in *Inbox[M]) faultf(format string, args ...any) {
	first := &in.fault
	if in.script != nil {
		first = &in.script.fault
	}
	*first = cmp.Or(*first, fmt.Errorf(format, args...))
}

// Receiver is a peer or a connection that has an [Inbox].
type Receiver interface {
	T
	next(want string) any
}

// Listener is a peer that reads NAS messages.
type Listener interface {
	T
	hear(want string) any
}

// Expect waits for a peer's next message, which must be an M. An [S1Reader] passes over some.
func Expect[M any](r Receiver) M {
	r.Helper()
	if s, ok := r.(S1Reader); ok {
		return require(s, kindOf[M](), s.seek).(M)
	}
	return as[M](r, r.next(nameOf[M]()))
}

// Hear waits for a peer's next message, which must carry the NAS message M. If that is protected, it must verify.
func Hear[M any](l Listener) M {
	l.Helper()
	if s, ok := l.(S1Reader); ok {
		return Expect[M](s)
	}
	return as[M](l, l.hear(nameOf[M]()))
}

func nameOf[M any]() string { return fmt.Sprintf("%T", new(M))[1:] }

func as[M any](t T, msg any) M {
	typed, ok := msg.(M)
	if !ok {
		t.Helper()
		t.Fatalf("got %T %+[1]v, want %s", msg, nameOf[M]())
	}
	return typed
}

// present requires an optional IE that a step cannot do without.
func present[V any](t T, what string, ie *V) V {
	if ie == nil {
		t.Helper()
		t.Fatalf("the message has no %s", what)
	}
	return *ie
}

func (in *Inbox[M]) next(want string) any {
	in.Helper()
	in.Until(want+" at "+in.owner, func() bool { return len(in.Unread) > 0 })
	msg := in.Unread[0]
	in.Unread = in.Unread[1:]
	return msg
}

// first waits for the first message of a kind, and leaves the others unread.
func (in *Inbox[M]) first(want string, is func(M) bool) M {
	in.Helper()
	in.Until(want+" at "+in.owner, func() bool { return slices.ContainsFunc(in.Unread, is) })
	i := slices.IndexFunc(in.Unread, is)
	msg := in.Unread[i]
	in.Unread = slices.Delete(in.Unread, i, i+1)
	return msg
}

// put takes the result of decoding a PDU.
func (in *Inbox[M]) put(pdu []byte, msg M, err error) {
	if err != nil {
		in.faultf("%s cannot decode %x: %w", in.owner, pdu, err)
		return
	}
	in.Unread = append(in.Unread, msg)
}

// Take waits for Lull, and empties the inbox.
func (in *Inbox[M]) Take() []M {
	in.Helper()
	in.Settle()
	all := in.Unread
	in.Unread = nil
	return all
}

// Quiet waits for Lull, and requires that nothing is unread.
func (in *Inbox[M]) Quiet() {
	in.Helper()
	if all := in.Take(); len(all) > 0 {
		in.Fatalf("%s got an unexpected %T %+[2]v", in.owner, all[0])
	}
}
