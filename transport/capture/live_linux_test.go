package capture_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/vishvananda/netlink"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/netnstest"
	"github.com/keyhop/keyhop/transport/capture"
)

// disk is a file that takes nothing while it is locked.
type disk struct {
	sync.Mutex
	content bytes.Buffer
}

func (d *disk) Write(p []byte) (int, error) {
	d.Lock()
	defer d.Unlock()
	return d.content.Write(p)
}

// burst sends numbered datagrams on loopback while the disk is stalled, and stops at once.
func burst(t *testing.T, count, size int) (capture.Totals, *bytes.Buffer) {
	file, link := new(disk), capture.Link{Name: "lo", Type: layers.LinkTypeEthernet}
	w, _ := capture.NewWriter(file, link)
	up := netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 1}})
	conn, listening := net.ListenPacket("udp4", "127.0.0.1:0")
	live, capturing := capture.Start(w, map[int]capture.Link{1: link})
	must.Succeed(t, up, listening, capturing)
	file.Lock()
	payload := make([]byte, size)
	for i := range count {
		binary.BigEndian.PutUint32(payload, uint32(i))
		must.Get(conn.WriteTo(payload, conn.LocalAddr()))
	}
	file.Unlock()
	totals, err := live.Stop()
	must.Succeed(t, err)
	return totals, &file.content
}

func TestLiveLosesNothingOfABurst(t *testing.T) {
	netnstest.Run(t, func() {
		const count = 10_000
		last := time.Now().Round(0)
		totals, file := burst(t, count, 1000)
		r, err := pcapgo.NewNgReader(file, pcapgo.DefaultNgReaderOptions)
		if err != nil || totals != (capture.Totals{Frames: count}) {
			t.Fatalf("%+v, %v", totals, err)
		}
		for i := range count {
			frame, info, err := r.ReadPacketData()
			if err != nil || binary.BigEndian.Uint32(frame[42:]) != uint32(i) || info.Timestamp.Before(last) {
				t.Fatalf("frame %d: %+v, %v", i, info, err)
			}
			last = info.Timestamp
		}
	})
}

func TestLiveCountsWhatItsRingCannotHold(t *testing.T) {
	netnstest.Run(t, func() {
		const count = 1000
		if totals, _ := burst(t, count, 60_000); totals.Dropped == 0 || totals.Frames+totals.Dropped != count {
			t.Errorf("%+v of %d", totals, count)
		}
	})
}
