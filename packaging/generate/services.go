package main

import (
	_ "embed"
	"fmt"
	"strings"
	"text/template"

	"github.com/keyhop/keyhop/internal/cli"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/host/daemon"
)

//go:embed unit.service
var unitText string

var unit = template.Must(template.New("unit").Parse(unitText))

// needs is what a daemon may ask of the machine.
type needs struct {
	SCTP  bool // in user space, on a raw socket, where the kernel has none
	TUN   bool
	NAT   bool // nftables and the forwarding sysctls
	Store bool // of subscribers
}

var needsOf = map[string]needs{
	"mme":  {SCTP: true, TUN: true, NAT: true, Store: true},
	"sgsn": {SCTP: true, TUN: true, NAT: true, Store: true},
	"msc":  {SCTP: true, Store: true},
	"hss":  {SCTP: true, Store: true},
	"gw":   {TUN: true, NAT: true},
	"enb":  {SCTP: true},
	"rnc":  {SCTP: true},
	"ue":   {TUN: true},
}

// service is a daemon as systemd runs it.
type service struct {
	daemon.Kind
	needs
}

// Unit is the name of the unit, and of its user, group and folders.
func (s service) Unit() string { return "keyhop-" + s.Name }

func (s service) Description() string { return strings.TrimPrefix(s.Summary, "Run ") }

func (s service) ConfigFile() string { return "/etc/keyhop/" + s.Name + ".yaml" }

func (s service) StateDir() string { return "/var/lib/" + s.Unit() }

func (s service) RuntimeDir() string { return control.ServiceDir(s.Name) }

func (s service) storeFile() string { return s.StateDir() + "/subscribers.db" }

func (s service) Capabilities() string {
	var names []string
	if s.TUN {
		names = append(names, "CAP_NET_ADMIN")
	}
	if s.SCTP {
		names = append(names, "CAP_NET_RAW")
	}
	return strings.Join(names, " ")
}

func (t tree) addServices() error {
	for _, kind := range cli.Daemons {
		if kind.LabOnly {
			continue
		}
		n, known := needsOf[kind.Name]
		if !known {
			return fmt.Errorf("needsOf does not say what %s needs", kind.Name)
		}
		s := service{kind, n}
		if err := unit.Execute(t.file("/usr/lib/systemd/system/"+s.Unit()+".service"), s); err != nil {
			return err
		}
		if err := t.addConfig(s); err != nil {
			return err
		}
		t.addUser(s)
	}
	return nil
}

const configHeader = `## Settings of %[1]s.service. See %[1]s(1).
##
## A line with one # shows a key and its default; remove the # to change it.
## A list is written [a, b], and an entry with keys of its own {key: value, key: value}.
## A key or section marked [reloads] is applied by: systemctl reload %[1]s
## Check the file with: keyhop %[2]s --config %[3]s --check
`

func (t tree) addConfig(s service) error {
	var words []string
	if s.Store { // With a store, a daemon never has the test subscriber.
		words = append(words, "db="+s.storeFile())
	}
	settings, err := s.Load(nil, words)
	if err != nil {
		return err
	}
	file := t.file(s.ConfigFile())
	fmt.Fprintf(file, configHeader, s.Unit(), s.Name, s.ConfigFile())
	if s.Store {
		config.WriteSample(file, settings, "db")
	} else {
		config.WriteSample(file, settings)
	}
	return nil
}

// addUser declares the service's user and files to systemd-sysusers and systemd-tmpfiles.
func (t tree) addUser(s service) {
	fmt.Fprintf(t.file("/usr/lib/sysusers.d/keyhop.conf"), "u %s - \"Keyhop %s\" %s\n", s.Unit(), s.Name, s.StateDir())
	files := t.file("/usr/lib/tmpfiles.d/keyhop.conf")
	fmt.Fprintf(files, "z %s 0640 root %s\n", s.ConfigFile(), s.Unit()) // it may come to hold keys
	fmt.Fprintf(files, "d %s 0700 %[2]s %[2]s\n", s.StateDir(), s.Unit())
	if s.Store { // An empty file, so that the store is the service's even if root fills it.
		fmt.Fprintf(files, "f %s 0600 %[2]s %[2]s\n", s.storeFile(), s.Unit())
	}
}
