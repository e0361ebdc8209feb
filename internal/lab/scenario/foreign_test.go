package scenario

import (
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func wantRefused(t *testing.T, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if _, err := plan("version: 1\n" + text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

const ownNodes = "nodes: [mme, enb, ue]\n"

func TestAForbiddenEventMustBeOneThatCanOccur(t *testing.T) {
	wantRefused(t, map[string]string{
		ownNodes + "expect: [{never: any handover-faild}]":           `s.yaml:3: unknown event "handover-faild"; did you mean "handover-failed"`,
		ownNodes + "expect: [{event: ue attach, max: 1}]":            `unknown event "attach"`,
		ownNodes + "fail-on: ue attach-reject":                       `did you mean "attach-rejected"`,
		ownNodes + "fail-on: any *-faild":                            "unknown event",
		ownNodes + "fail-on: enb attach-rejected":                    "enb never logs attach-rejected",
		ownNodes + "fail-on: mme discarded reson=replay":             `unknown field "reson"; did you mean "reason"`,
		ownNodes + "steps: [{sleep: 1s, fail-on: ue detachted}]":     `did you mean "detached"`,
		ownNodes + "steps: [{wait: ue detachted, fails: timed out}]": `did you mean "detached"`,
	})
	must.Get(plan("version: 1\n" + ownNodes + "fail-on: [any call-dropped, MME Attached IMSI=1, ue *-failed, mme path-switched verified=false]"))
}

func TestMistakesAboutForeignNodes(t *testing.T) {
	const outside, program = "nodes: {mme: {external: 192.0.2.20}, enb: , ue: }\n", "nodes: {mme: {command: run-it}, enb: , ue: }\n"
	wantRefused(t, map[string]string{
		outside + "expect: [mme attached]":                  "mme is external, and has no events",
		outside + "steps: [{wait: mme* attached}]":          "mme is external, and has no events",
		outside + "steps: [{ctl: mme ues}]":                 "exec can call its own API",
		outside + "steps: [{kill: mme}]":                    "the lab does not run it",
		outside + "steps: [{ping: ue host}]":                "not behind an external gateway",
		outside + "steps: [{exec: date, in: mme}]":          "the lab does not run it",
		outside + "steps: [{exec: []}]":                     "a command is one line",
		outside + "steps: [{intercept: mme Paging drop}]":   "mme has no interception point",
		outside + "set: mme.ciphering=eea0":                 "would have no effect",
		program + "fail-on: mme attach-rejected":            "only events are exited, killed, output, ready",
		"nodes: {enb: {external: 192.0.2.20}}":              "only an mme, hss, gw, msc or sgsn",
		"nodes: {mme: {external: 192.0.2.256}}":             "expected HOST or HOST:PORT",
		"nodes: {mme: {external: }}":                        "expected HOST or HOST:PORT",
		"nodes: {mme: {external: 0.0.0.0}}":                 "not the address of one machine",
		"nodes: {mme: {external: 'core:0'}}":                "a port is from 1",
		"nodes: {mme: {external: '[::1]:36412'}}":           "IPv4",
		"nodes: {mme: {external: core, ciphering: eea0}}":   "the lab cannot set its ciphering",
		"nodes: {mme: {external: core, command: run-it}}":   "either external or a command",
		"nodes: {gateway: {external: core, from: 0.0.0.0}}": "one IPv4 address of this machine",
		"nodes: {database: {commnd: run-it}}":               "unknown kind of node",
	})
}

func TestSetCanSayWhereANodeIs(t *testing.T) {
	p := must.Get(plan("version: 1\n"+ownNodes, "mme.external=core.test"))
	must.Equal(t, "the address", must.Get(p.Node("mme")).External.Address.String(), "core.test:36412")
}

func TestMistakesInAnInterceptStep(t *testing.T) {
	cases := map[string]string{}
	for line, want := range map[string]string{
		"ue AttachComplete":                                        "NODE MESSAGE ACTION",
		"ue AttachCompleet drop":                                   `did you mean "AttachComplete"`,
		"ue InitialUEMessage drop":                                 "unknown message",
		"ue AttachComplete dorp":                                   "the action",
		"ue AttachComplete drop 2":                                 "takes nothing after it",
		"ue AttachComplete delay":                                  "a duration",
		"ue AttachComplete delay -1s":                              "above zero",
		"ue AttachComplete drop, count: 0":                         "count must be",
		"ue AttachComplete drop, when: received":                   "only when it is sent",
		"ue AttachComplete send 074":                               "two hexadecimal digits",
		"ue AttachAccept unprotected":                              "that the node protects and sends",
		"ue ServiceRequest unprotected":                            "that the node protects and sends",
		"enb InitialUEMessage unprotected":                         "EPS NAS",
		"ue AuthenticationResponse set RESS=00":                    `unknown IE "RESS"; choose from RES`,
		"ue AuthenticationResponse set RES":                        "one IE=VALUE",
		"enb InitialUEMessage set TAI.TAK=0001":                    "choose from PLMNidentity, TAC",
		"enb InitialUEMessage set TAI=00":                          "name one of its parts",
		"enb InitialUEMessage set TAI.TAC=01":                      "it has 2 octets",
		"enb InitialUEMessage set TAI=absent":                      "mandatory",
		"enb InitialUEMessage set RRCEstablishmentCause=mo-signal": "neither a number",
		"mme CreateSessionRequest set IMSI=00":                     "set is for",
	} {
		cases[ownNodes+"steps: [{intercept: "+line+"}]"] = want
	}
	wantRefused(t, cases)
}
