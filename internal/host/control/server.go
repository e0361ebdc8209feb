package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/cause"
)

// Handler answers a request. Its context ends when the client hangs up or the server closes.
type Handler func(ctx context.Context, r Request) (result any, err error)

// Server is a control socket.
type Server struct {
	listener *net.UnixListener
	ctx      context.Context
	cancel   context.CancelCauseFunc
	running  sync.WaitGroup
}

// Path returns where the server listens.
func (s *Server) Path() string { return s.listener.Addr().String() }

// Serve starts answering requests, and returns.
func (s *Server) Serve(handle Handler) {
	slots := make(chan struct{}, maxClients)
	s.running.Go(func() {
		for s.ctx.Err() == nil {
			conn, err := s.listener.AcceptUnix()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				time.Sleep(50 * time.Millisecond) // out of file descriptors, for now
				continue
			}
			select {
			case slots <- struct{}{}:
				s.running.Go(func() {
					s.serve(conn, handle)
					<-slots
				})
			default:
				reply(conn, nil, fmt.Errorf("%d commands are running already", maxClients))
			}
		}
	})
}

// Close removes the socket and waits until the running commands have been answered.
func (s *Server) Close() {
	s.listener.Close()
	s.cancel(errors.New("the node stopped before the command ended"))
	s.running.Wait()
}

func (s *Server) serve(conn *net.UnixConn, handle Handler) {
	ctx, hangUp := context.WithCancel(s.ctx)
	defer hangUp()
	_ = conn.SetReadDeadline(time.Now().Add(ioLimit))
	defer context.AfterFunc(ctx, func() { _ = conn.CloseRead() })()
	r, err := receive(conn)
	for _, f := range r.Files {
		defer f.Close()
	}
	// An abstract socket has no file mode to guard it.
	if err == nil && strings.HasPrefix(s.Path(), "@") {
		err = checkPeer(conn)
	}
	if err != nil {
		reply(conn, nil, err)
		return
	}
	_ = conn.SetReadDeadline(time.Time{})
	go func() {
		awaitHangUp(conn)
		hangUp()
	}()
	result, err := handle(ctx, r)
	reply(conn, result, err)
}

// awaitHangUp tells a client that left from one that only closed its sending
// side, as `echo ... | socat` does.
func awaitHangUp(conn *net.UnixConn) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Read(func(fd uintptr) bool {
			events := []unix.PollFd{{Fd: int32(fd)}}
			_, err := unix.Poll(events, 0)
			return err == nil && events[0].Revents&unix.POLLHUP != 0
		})
	}
}

func checkPeer(conn *net.UnixConn) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var peer *unix.Ucred
	_ = raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err != nil || peer == nil || int(peer.Uid) != os.Geteuid() {
		return errors.New("the node belongs to another user")
	}
	return nil
}

func receive(conn *net.UnixConn) (r Request, err error) {
	first, rights := make([]byte, 4096), make([]byte, unix.CmsgSpace(4*maxFiles))
	n, rightsSize, _, _, err := conn.ReadMsgUnix(first, rights)
	if err != nil {
		return r, err
	}
	messages, _ := unix.ParseSocketControlMessage(rights[:rightsSize])
	for _, m := range messages {
		fds, _ := unix.ParseUnixRights(&m)
		for _, fd := range fds {
			r.Files = append(r.Files, os.NewFile(uintptr(fd), "client"))
		}
	}
	return r, parseRequest(io.MultiReader(bytes.NewReader(first[:n]), conn), &r)
}

func parseRequest(input io.Reader, r *Request) error {
	if json.NewDecoder(io.LimitReader(input, maxRequest)).Decode(r) != nil {
		return node.Usage(fmt.Errorf("a request is one JSON object of at most %d KiB", maxRequest>>10))
	}
	if r.Version != version {
		return node.Usage(fmt.Errorf("the request has version %d; this release speaks version %d", r.Version, version))
	}
	return nil
}

func reply(conn *net.UnixConn, result any, err error) {
	defer conn.Close()
	answer := response{Version: version}
	if err == nil {
		answer.Result, err = json.Marshal(result)
	}
	if size := len(answer.Result); size > maxResult {
		answer.Result, err = nil, fmt.Errorf("the answer has %d MiB, and the limit is %d", size>>20, maxResult>>20)
	}
	if err != nil {
		answer.Error, answer.Usage, answer.Cause = err.Error(), node.IsUsage(err), cause.Of(err)
	}
	_ = conn.SetWriteDeadline(time.Now().Add(ioLimit))
	_ = json.NewEncoder(conn).Encode(answer) // a client that left needs no answer
}
