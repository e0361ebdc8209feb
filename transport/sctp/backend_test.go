package sctp

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestChoose(t *testing.T) {
	fixed := func(kernel, raw error, loaded bool) host {
		return host{func() error { return kernel }, func() bool { return loaded }, func() error { return raw }}
	}
	var (
		withKernel = fixed(nil, nil, true)
		root       = fixed(syscall.EPROTONOSUPPORT, nil, false)
		user       = fixed(syscall.EPROTONOSUPPORT, syscall.EPERM, false)
		confined   = fixed(syscall.EACCES, nil, true)
	)
	for _, c := range []struct {
		host        host
		ask         Backend
		addr        string
		want        Backend // Auto for an error
		wantPhrases string
	}{
		{withKernel, Auto, "192.0.2.1", Kernel, "the kernel has SCTP"},
		{withKernel, UDP, "192.0.2.1", UDP, "as configured"},
		{withKernel, Raw, "192.0.2.1", Auto, "would abort|rmmod"},
		{root, Auto, "127.0.0.1", Raw, "no SCTP|raw IP"},
		{root, Kernel, "127.0.0.1", Auto, "modprobe sctp|auto"},
		{user, Auto, "127.0.0.7", UDP, "no SCTP|not allowed|UDP"},
		{user, Auto, "::1", UDP, "UDP"},
		{user, Auto, "192.0.2.1", Auto, "modprobe sctp|CAP_NET_RAW|udp"},
		{user, Auto, "0.0.0.0", Auto, "modprobe sctp|CAP_NET_RAW|udp"},
		{user, Raw, "127.0.0.1", Auto, "CAP_NET_RAW|udp"},
		{confined, Auto, "127.0.0.1", UDP, "forbidden"},
	} {
		got, err := c.host.choose(c.ask, netip.MustParseAddr(c.addr))
		text := got.String()
		if err != nil {
			text = err.Error()
		}
		if got.Backend != c.want || errors.Is(err, ErrUnavailable) != (c.want == Auto) {
			t.Errorf("%v for %s: %s", c.ask, c.addr, text)
		}
		must.Contain(t, fmt.Sprint(c.ask, " for ", c.addr), text, strings.Split(c.wantPhrases, "|")...)
	}
}

func TestBackendText(t *testing.T) {
	for text, want := range map[string]Backend{"auto": Auto, "Kernel": Kernel, "raw": Raw, "UDP": UDP} {
		var got Backend
		must.Succeed(t, got.UnmarshalText([]byte(text)))
		if back, _ := got.MarshalText(); got != want || string(back) != strings.ToLower(text) {
			t.Errorf("%s reads as %v and writes as %s", text, got, back)
		}
	}
	must.FailSaying(t, new(Backend).UnmarshalText([]byte("tcp")), "auto, kernel, raw or udp")
}

func TestBadArguments(t *testing.T) {
	for want, cfg := range map[string]Config{
		"back end 9":      {Backend: 9},
		"Heartbeat is 2n": {Heartbeat: 2},
		"RTOMax is -1s":   {RTOMax: -time.Second},
		"above RTOMax":    {RTOMin: 2 * time.Second, RTOMax: time.Second},
		"MaxRetransmits":  {MaxRetransmits: -1},
		"MaxAssociations": {MaxAssociations: -1},
	} {
		must.FailSaying(t, cfg.Validate(), want)
	}
	must.Succeed(t, Config{RTOMin: 3 * time.Second}.Validate())

	v4, v6 := netip.MustParseAddrPort("127.0.0.1:0"), netip.MustParseAddrPort("[::1]:1")
	for want, pair := range map[string][2]netip.AddrPort{"unicast": {}, "port other than 0": {{}, v4}, "IP version": {v4, v6}} {
		_, err := Dial(t.Context(), pair[0], pair[1], Config{})
		must.FailSaying(t, err, want)
	}
}
