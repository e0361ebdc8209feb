package sctp

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	pion "github.com/pion/sctp"
	"go.uber.org/goleak"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp/internal/carrier"
	"github.com/keyhop/keyhop/transport/sctp/internal/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Port 5000 is the only one that pion uses, so one script can play against it and against the adapter.
var (
	ourAddr  = netip.MustParseAddrPort("192.0.2.1:5000")
	peerAddr = netip.MustParseAddrPort("192.0.2.2:5000")
)

// memoryConn is a carrier in memory.
type memoryConn struct {
	path   carrier.Path
	in     chan []byte
	out    func([]byte)
	closed chan struct{}
	once   sync.Once
}

func newMemoryConn(local, remote netip.AddrPort) *memoryConn {
	return &memoryConn{
		path: carrier.Path{Local: local.Addr(), Remote: remote.Addr()},
		in:   make(chan []byte, 4096), closed: make(chan struct{}),
	}
}

func (c *memoryConn) Read([]byte) ([]byte, carrier.Path, error) {
	select {
	case b := <-c.in:
		return b, c.path, nil
	case <-c.closed:
		return nil, c.path, net.ErrClosed
	}
}

func (c *memoryConn) Write(b []byte, _ carrier.Path) error { c.out(bytes.Clone(b)); return nil }
func (c *memoryConn) Close() error                         { c.once.Do(func() { close(c.closed) }); return nil }

func (c *memoryConn) deliver(b []byte) {
	select {
	case c.in <- b:
	default:
	}
}

// bareConn connects pion to a memoryConn with no adapter between.
type bareConn struct {
	net.Conn
	c *memoryConn
}

func (b bareConn) Read(buf []byte) (int, error) {
	packet, _, err := b.c.Read(nil)
	return copy(buf, packet), err
}
func (b bareConn) Write(p []byte) (int, error) { b.c.out(p); return len(p), nil }
func (b bareConn) Close() error                { return b.c.Close() }

// script is a peer whose every packet the test writes. It needs a synctest bubble.
type script struct {
	*testing.T
	conn  *memoryConn
	heard chan []byte
	offer wire.Offer // the script's own
	ack   wire.Init  // from the end under test
	sent  uint32     // DATA chunks
}

func play(t *testing.T, name string, test func(*script)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(newScript(t)) }) })
}

func newScript(t *testing.T) *script {
	s := &script{
		T: t, conn: newMemoryConn(ourAddr, peerAddr), heard: make(chan []byte, 1<<14),
		// The TSN wraps within a few chunks.
		offer: wire.Offer{Tag: 0x1111, Window: 1 << 16, OutStreams: 3, InStreams: 7, TSN: 0xfffffffe},
	}
	s.conn.out = func(b []byte) { s.heard <- b }
	t.Cleanup(func() { s.conn.Close() })
	return s
}

func listenInMemory(t *testing.T, conn *memoryConn, cfg Config) *userListener {
	l := newUserListener(ourAddr, must.Get(cfg.withDefaults()), Choice{Backend: Raw})
	l.endpoint.attachAlone(conn, ourAddr.Port())
	t.Cleanup(func() { l.Close() })
	return l
}

func (s *script) listen() *userListener { return listenInMemory(s.T, s.conn, Config{}) }

func (s *script) accept(l Listener) Association {
	a, err := l.Accept(s.Context())
	must.Succeed(s.T, err)
	s.Cleanup(a.Abort)
	return a
}

// adapter returns an association of ours that the script has dialled.
func (s *script) adapter() Association {
	l := s.listen()
	s.handshake()
	return s.accept(l)
}

func (s *script) listenBare() <-chan *pion.Association {
	accepted := make(chan *pion.Association, 1)
	go func() {
		a, _ := pion.ServerWithOptions(pion.WithNetConn(bareConn{c: s.conn}), pion.WithLoggerFactory(silent))
		accepted <- a
	}()
	return accepted
}

// bare returns an association of pion's own that the script has dialled.
func (s *script) bare() *pion.Association {
	accepted := s.listenBare()
	s.handshake()
	return <-accepted
}

func (s *script) handshake() {
	s.Helper()
	s.echo(s.initiate())
	s.expect(wire.TypeCookieAck)
}

func (s *script) initiate() wire.Init {
	s.Helper()
	s.sendTagged(0, s.offer.Init())
	ack := must.Get(wire.ParseInit(s.expect(wire.TypeInitAck).Value))
	return ack
}

func (s *script) echo(ack wire.Init, more ...wire.Chunk) {
	s.ack = ack
	s.send(append([]wire.Chunk{{Type: wire.TypeCookieEcho, Value: ack.Cookie}}, more...)...)
}

func (s *script) send(chunks ...wire.Chunk) { s.sendTagged(s.ack.Tag, chunks...) }

func (s *script) sendTagged(tag uint32, chunks ...wire.Chunk) {
	s.sendPacket(wire.Packet{SrcPort: peerAddr.Port(), DstPort: ourAddr.Port(), Tag: tag, Chunks: chunks})
}

func (s *script) sendPacket(p wire.Packet) {
	s.conn.in <- p.Marshal()
	synctest.Wait()
}

const whole = wire.FlagBegin | wire.FlagEnd

// data returns the next DATA chunk in sequence.
func (s *script) data(stream uint16, flags uint8, payload string) wire.Chunk {
	s.sent++
	return dataChunk(wire.Data{Flags: flags, TSN: s.offer.TSN + s.sent - 1, Stream: stream, PPID: 18, Payload: []byte(payload)})
}

func (s *script) next() wire.Packet {
	s.Helper()
	select {
	case b := <-s.heard:
		p := must.Get(wire.ParseInto(nil, b))
		return p
	case <-time.After(time.Minute):
		s.Fatal("heard nothing")
		panic("unreachable")
	}
}

func (s *script) expect(want wire.ChunkType) wire.Chunk {
	s.Helper()
	c := s.next().Chunks[0]
	must.Equal(s, "the type of the chunk", c.Type, want)
	return c
}

func (s *script) expectSilence() {
	s.Helper()
	synctest.Wait()
	if len(s.heard) > 0 {
		s.Fatalf("heard %v, want nothing", s.next())
	}
}

func (s *script) expectMessage(a Association, want string) {
	s.Helper()
	m, err := a.Receive(s.Context())
	must.Succeed(s.T, err)
	if string(m.Data) != want {
		s.Fatalf("received %.20q, want %.20q", m.Data, want)
	}
}

func (s *script) expectEnd(a Association, want error) error {
	s.Helper()
	m, err := a.Receive(s.Context())
	if !errors.Is(err, want) {
		s.Fatalf("received %.20q and error %v, want error %v", m.Data, err, want)
	}
	return err
}

// expectIdle checks that a is alive and has no message.
func (s *script) expectIdle(a Association) {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.Context(), time.Millisecond)
	defer cancel()
	if m, err := a.Receive(ctx); !errors.Is(err, context.DeadlineExceeded) {
		s.Fatalf("received %.20q and error %v, want nothing", m.Data, err)
	}
}

// dataChunk is the reverse of wire.ParseData.
func dataChunk(d wire.Data) wire.Chunk {
	b := binary.BigEndian.AppendUint32(nil, d.TSN)
	b = binary.BigEndian.AppendUint16(b, d.Stream)
	b = binary.BigEndian.AppendUint16(b, d.Sequence)
	b = binary.BigEndian.AppendUint32(b, d.PPID)
	return wire.Chunk{Type: wire.TypeData, Flags: d.Flags, Value: append(b, d.Payload...)}
}
