package subscriber

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sys/unix"
)

var errBadURL = errors.New("the URL must be postgres://USER:PASSWORD@HOST:PORT/DATABASE?OPTIONS, " +
	"with options that libpq knows, and with any of @ : / ? # % in the password percent-encoded")

// parseURL reads a URL as libpq does. pgx knows only some of libpq's options, and
// would send the others to the server, which refuses them.
func parseURL(location string) (*pgx.ConnConfig, error) {
	// A bare / ? or # in a password would turn its halves into a port and a
	// database, which errors name. The parser's own errors quote the URL.
	scheme, rest, isURL := strings.Cut(location, "://")
	end := strings.IndexAny(rest, "/?")
	if !isURL || strings.Contains(rest, "#") || end >= 0 && strings.Contains(rest[end:], "@") {
		return nil, errBadURL
	}
	location = strings.ToLower(scheme) + "://" + rest
	cfg, err := pgx.ParseConfig(location)
	if err == nil && cfg.RuntimeParams["hostaddr"] != "" && strings.HasPrefix(cfg.Host, "/") { // it stands for the host too
		cfg, err = pgx.ParseConfig(location + "&host=" + url.QueryEscape(cfg.RuntimeParams["hostaddr"]))
	}
	if missing, ok := errors.AsType[*fs.PathError](err); ok { // such as a certificate
		return nil, missing
	} else if err != nil {
		return nil, errBadURL
	}
	cfg.ConnectTimeout = cmp.Or(cfg.ConnectTimeout, connectWait)
	o := options(cfg.RuntimeParams)
	o["application_name"] = cmp.Or(o.take("application_name"), o.take("fallback_application_name"), "keyhop")
	for _, moot := range []string{"client_encoding", "sslcompression", "gsslib", "gssdelegation"} {
		o.take(moot)
	}
	return cfg, errors.Join(o.applyTCP(cfg), o.applyAddress(cfg), o.applyTLS(cfg), o.refuseUnsupported())
}

// options is what a URL has beyond the options that pgx knows.
type options map[string]string

func (o options) take(name string) string {
	defer delete(o, name)
	return o[name]
}

func (o options) applyTCP(cfg *pgx.ConnConfig) (err error) {
	number := func(name, unset string) int {
		n, bad := strconv.ParseUint(cmp.Or(o.take(name), unset), 10, 31)
		if bad != nil {
			err = fmt.Errorf("the URL's option %s must be a whole number", name)
		}
		return int(n)
	}
	dialer := net.Dialer{KeepAlive: -1, KeepAliveConfig: net.KeepAliveConfig{
		Enable:   number("keepalives", "1") != 0,
		Idle:     time.Duration(number("keepalives_idle", "0")) * time.Second,
		Interval: time.Duration(number("keepalives_interval", "0")) * time.Second,
		Count:    number("keepalives_count", "0"),
	}}
	milliseconds := number("tcp_user_timeout", "0")
	dialer.Control = func(network, _ string, c syscall.RawConn) (err error) {
		if network != "unix" && milliseconds > 0 {
			_ = c.Control(func(fd uintptr) {
				err = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, milliseconds)
			})
		}
		return err
	}
	cfg.DialFunc = dialer.DialContext
	return err
}

func (o options) applyAddress(cfg *pgx.ConnConfig) error {
	address := o.take("hostaddr")
	if address == "" {
		return nil
	}
	if _, err := netip.ParseAddr(address); err != nil {
		return errors.New("the URL's option hostaddr must be one IP address")
	}
	cfg.LookupFunc = func(context.Context, string) ([]string, error) { return []string{address}, nil }
	return nil
}

func (o options) applyTLS(cfg *pgx.ConnConfig) error {
	versions := map[string]uint16{"": 0, "tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13}
	lowest, knownLowest := versions[strings.ToLower(o.take("ssl_min_protocol_version"))]
	highest, knownHighest := versions[strings.ToLower(o.take("ssl_max_protocol_version"))]
	if !knownLowest || !knownHighest {
		return errors.New("the URL's options ssl_min_protocol_version and ssl_max_protocol_version must be TLSv1 to TLSv1.3")
	}
	configs := []*tls.Config{cfg.TLSConfig}
	for _, fallback := range cfg.Fallbacks {
		configs = append(configs, fallback.TLSConfig)
	}
	for _, c := range configs {
		if c != nil {
			c.MinVersion, c.MaxVersion = lowest, highest
		}
	}
	return nil
}

// unsupported has the options that cannot be honoured, each with the values that ask for nothing.
var unsupported = []struct {
	name     string
	harmless []string
}{
	{"gssencmode", []string{"disable", "prefer"}},
	{"load_balance_hosts", []string{"disable"}},
	{"requiressl", []string{"0"}},
	{name: "requirepeer"},
	{name: "sslcrl"},
	{name: "sslcrldir"},
	{name: "replication"},
}

func (o options) refuseUnsupported() error {
	for _, option := range unsupported {
		value := o.take(option.name)
		if value != "" && !slices.Contains(option.harmless, value) {
			return fmt.Errorf("the URL's option %s asks for what Keyhop's client cannot do", option.name)
		}
	}
	return nil
}
