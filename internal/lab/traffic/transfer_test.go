package traffic

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestATransferNoticesForeignData(t *testing.T) {
	here := Endpoint{In: func(f func() error) error { return f() }, Address: netip.MustParseAddr("127.0.0.1")}
	for _, foreign := range []string{"", "x"} {
		transfer, err := StartTransfer(t.Context(), here, here)
		must.Succeed(t, err)
		must.Get(transfer.conns[0].Write([]byte(foreign)))
		_, err = transfer.Await(t.Context(), 3*chunkSize)
		got, ended := transfer.Finish(t.Context())
		if foreign == "" && (err != nil || ended != nil || min(got[0], got[1]) < 3*chunkSize) {
			t.Errorf("a clean transfer gave %v, %v, %v", got, err, ended)
		}
		if foreign != "" && (err == nil || !strings.Contains(err.Error(), "was changed")) {
			t.Errorf("an extra octet gave %v", err)
		}
	}
}
