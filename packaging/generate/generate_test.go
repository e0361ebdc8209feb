package main

import (
	"compress/gzip"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/internal/cli"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func eachService(t *testing.T, test func(*testing.T, service, tree)) {
	files, err := generate()
	must.Succeed(t, err)
	for _, kind := range cli.Daemons {
		if !kind.LabOnly {
			t.Run(kind.Name, func(t *testing.T) { test(t, service{kind, needsOf[kind.Name]}, files) })
		}
	}
}

func TestAConfigurationFileShowsTheTrueDefaults(t *testing.T) {
	eachService(t, func(t *testing.T, s service, files tree) {
		want := s.Defaults()
		if config.Has(want, "subscribers") {
			must.Succeed(t, config.Set(want, "db="+s.storeFile()))
		}
		shipped := files[s.ConfigFile()].String()
		uncommented := regexp.MustCompile(`(?m)^( *)#([\w-]+: )`).ReplaceAllString(shipped, "$1$2")
		must.Contain(t, "the file without its #s", uncommented, "\nsctp: auto\n")
		for _, text := range []string{shipped, uncommented} {
			document, err := config.Parse(s.ConfigFile(), []byte(text))
			must.Succeed(t, err)
			got, err := s.Load(document, nil)
			must.Succeed(t, err)
			if diff := cmp.Diff(config.Keys(want), config.Keys(got)); diff != "" {
				t.Error(diff)
			}
		}
	})
}

func TestEveryKeyIsInTheFileAndTheManual(t *testing.T) {
	eachService(t, func(t *testing.T, s service, files tree) {
		page, err := gzip.NewReader(files["/usr/share/man/man1/"+s.Unit()+".1.gz"])
		must.Succeed(t, err)
		manual, err := io.ReadAll(page)
		must.Succeed(t, err)
		for _, key := range config.Keys(s.Defaults()) {
			must.Contain(t, "the file", files[s.ConfigFile()].String(), key.Help, key.Name[strings.LastIndex(key.Name, ".")+1:])
			must.Contain(t, "the manual", string(manual), key.Name)
		}
	})
}

func TestTheFirstManualPageSaysWhatEachCommandDoes(t *testing.T) {
	page := must.Get(gzip.NewReader(must.Get(generate())["/usr/share/man/man1/keyhop.1.gz"]))
	must.Contain(t, "the page", string(must.Get(io.ReadAll(page))), "Run an LTE base station", "/usr/share/doc/keyhop")
}

func TestAPurgeKnowsEveryStateFolder(t *testing.T) {
	eachService(t, func(t *testing.T, s service, _ tree) {
		must.Contain(t, "postrm", string(must.Read(t, "../deb/postrm")), s.StateDir())
	})
}

func TestNeedsFollowTheSettings(t *testing.T) {
	eachService(t, func(t *testing.T, s service, _ tree) {
		has := func(key string) bool {
			return config.Has(s.Defaults(), key) || config.Has(s.Defaults(), "gateway."+key)
		}
		if s.TUN != has("tun") || s.NAT != has("nat") || s.Store != has("subscribers") {
			t.Errorf("%+v does not fit the daemon's keys", s.needs)
		}
	})
}
