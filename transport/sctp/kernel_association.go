//go:build linux && !386

package sctp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
	"time"

	ksctp "github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

// kernelAssociation is an established association in the kernel.
type kernelAssociation struct {
	details
	socket   kernelSocket
	linger   time.Duration
	listener *kernelListener // nil if dialled
	inbox    chan Message    // closed after the last message
	closing  chan struct{}   // Close or Abort was called
	done     chan struct{}   // the socket is closed

	mu sync.Mutex
	// queue holds what the kernel had no room for. Its own buffer takes only a few hundred messages.
	queue       []Message
	queuedBytes int
	dropped     bool          // the queue could not be delivered
	errno       syscall.Errno // the kernel reports why it failed only once, to any call
	gotShutdown bool
	cause       error // why it ended
}

func startKernelAssociation(s kernelSocket, d details, cfg Config, l *kernelListener) *kernelAssociation {
	a := &kernelAssociation{
		details: d, socket: s, linger: cfg.Linger, listener: l,
		inbox: make(chan Message, kernelInbox), closing: make(chan struct{}), done: make(chan struct{}),
	}
	go a.run()
	return a
}

func (a *kernelAssociation) failure() error {
	switch {
	case isDone(a.closing):
		return ErrClosed
	case a.gotShutdown:
		return ErrShutdown
	}
	return a.cause
}

func (a *kernelAssociation) Send(m Message) error {
	if err := checkMessage(m, a.streams); err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := a.failure(); err != nil {
		return err
	}
	if len(a.queue) == 0 {
		err := a.socket.control(func(fd int) error { return a.writeLocked(fd, m) })
		if !errors.Is(err, unix.EAGAIN) {
			return err
		}
		go a.flush()
	}
	if len(a.queue) >= MaxQueuedMessages || a.queuedBytes+len(m.Data) > MaxQueuedBytes {
		return ErrQueueFull
	}
	m.Data = bytes.Clone(m.Data)
	a.queue = append(a.queue, m)
	a.queuedBytes += len(m.Data)
	return nil
}

func (a *kernelAssociation) writeLocked(fd int, m Message) error {
	err := writeMessage(fd, m)
	errno, _ := errors.AsType[syscall.Errno](err)
	switch errno {
	case 0, unix.EAGAIN:
		return err
	case unix.ESHUTDOWN:
		return ErrShutdown
	case unix.EPIPE: // ended, and the reason is in the events still to be read
		return withDetail(ErrClosed, "the association has ended")
	case unix.ECONNRESET, unix.ECONNABORTED, unix.ETIMEDOUT:
		a.errno = errno
		return lossError(errno, "")
	}
	return err
}

// flush runs for as long as the queue is not empty.
func (a *kernelAssociation) flush() {
	_ = a.socket.raw.Write(func(fd uintptr) bool { // fails only once the association has ended
		a.mu.Lock()
		defer a.mu.Unlock()
		for len(a.queue) > 0 {
			err := a.writeLocked(int(fd), a.queue[0])
			if errors.Is(err, unix.EAGAIN) {
				return false
			}
			if err != nil {
				a.queue, a.queuedBytes, a.dropped = nil, 0, true
				if _, unexpected := errors.AsType[syscall.Errno](err); unexpected {
					// Going on would leave a hole in a reliable stream.
					a.cause = cmp.Or(a.cause, os.NewSyscallError("sendmsg", err))
					go a.socket.abort()
				}
				break
			}
			a.queuedBytes -= len(pop(&a.queue).Data)
		}
		if isDone(a.closing) {
			_ = unix.Shutdown(int(fd), unix.SHUT_WR)
		}
		return true
	})
}

func (a *kernelAssociation) Receive(ctx context.Context) (Message, error) {
	if isDone(a.closing) {
		return Message{}, ErrClosed
	}
	select {
	case m, ok := <-a.inbox:
		if ok {
			return m, nil
		}
	case <-a.closing:
	case <-ctx.Done():
		return Message{}, ctx.Err()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return Message{}, a.failure()
}

// stopReceiving tells whether the association was still alive.
func (a *kernelAssociation) stopReceiving() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !isDone(a.closing) {
		close(a.closing)
	}
	return a.cause == nil
}

func (a *kernelAssociation) Close() error {
	if !a.stopReceiving() {
		<-a.done
		return nil
	}
	go a.flush()
	select {
	case <-a.done:
	case <-time.After(a.linger):
		a.abort(errLinger)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if errors.Is(a.cause, ErrShutdown) && !a.dropped && len(a.queue) == 0 {
		return nil
	}
	return a.cause
}

func (a *kernelAssociation) Abort() {
	a.stopReceiving()
	a.abort(ErrClosed)
}

func (a *kernelAssociation) abort(cause error) {
	a.setCause(cause)
	a.socket.abort()
	<-a.done
}

func (a *kernelAssociation) setCause(cause error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.cause = cmp.Or(a.cause, cause)
}

func (a *kernelAssociation) run() {
	closeInbox := sync.OnceFunc(func() { close(a.inbox) })
	last, cause := a.readEvents(closeInbox)
	a.setCause(cause)
	if a.listener != nil {
		a.listener.alive.Add(-1)
	}
	// The kernel keeps a restarted peer on the same socket. Its state is gone,
	// so the caller gets a new association, as on the other back ends.
	successor := -1
	if errors.Is(cause, ErrRestarted) && a.listener != nil {
		_ = a.socket.control(func(fd int) (err error) {
			successor, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
			return err
		})
	}
	switch {
	case successor >= 0:
		a.socket.Close()
		a.listener.adopt(wrapKernelSocket(successor), a.remote, last.streams)
	case errors.Is(cause, ErrShutdown):
		a.socket.Close() // reading ends at the peer's SHUTDOWN; the kernel finishes the rest
	default:
		a.socket.abort()
	}
	closeInbox()
	close(a.done)
}

// readEvents returns the event that ended the association, and what it means.
func (a *kernelAssociation) readEvents(noMoreMessages func()) (kernelEvent, error) {
	buf := make([]byte, kernelReadSize)
	var data []byte
	var peerDone bool
	for {
		event, err := a.socket.read(buf)
		switch {
		case errors.Is(err, io.EOF):
			return event, ErrShutdown
		case err != nil:
			errno, _ := errors.AsType[syscall.Errno](err)
			return event, lossError(errno, "")
		case event.kind == 0 && !peerDone:
			if len(data)+len(event.piece.Data) > MaxMessageSize {
				return event, errOversize
			}
			data = append(data, event.piece.Data...)
			if event.last {
				select {
				case a.inbox <- Message{event.piece.Stream, event.piece.PPID, data}:
				case <-a.closing:
				}
				data = nil
			}
		case event.kind == ksctp.SCTP_SHUTDOWN_EVENT:
			a.mu.Lock()
			a.gotShutdown, peerDone = true, true
			a.mu.Unlock()
			noMoreMessages()
		case event.state == ksctp.SCTP_SHUTDOWN_COMP:
			return event, ErrShutdown
		case event.state == ksctp.SCTP_RESTART:
			return event, ErrRestarted
		case event.state == ksctp.SCTP_COMM_LOST:
			a.mu.Lock()
			errno := cmp.Or(a.errno, a.socket.takeError())
			a.mu.Unlock()
			return event, lossError(errno, event.detail)
		}
	}
}

func lossError(errno syscall.Errno, detail string) error {
	switch errno {
	case unix.ECONNRESET:
		return withDetail(ErrAborted, detail)
	case unix.ECONNABORTED:
		return withDetail(ErrProtocol, "the kernel aborted the association")
	case 0, unix.ETIMEDOUT:
		return ErrUnreachable
	}
	return withDetail(ErrUnreachable, errno.Error())
}
