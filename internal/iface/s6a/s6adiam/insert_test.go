package s6adiam

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

func (r *rig) set(edit provision.Edit) {
	r.edit(func(store *subscriber.Store, s subscriber.Subscriber) error {
		_, err := store.Change(edit, s.IMSI)
		return err
	})
}

// changeAll checks after each change that a node holds what a location update would give it.
func changeAll(t *testing.T, r *rig) {
	nodes := []*user{r.user("mme", s6a.MME), r.user("sgsn", s6a.SGSN)}
	for _, u := range nodes {
		u.subscription = new(u.update(false))
	}
	for _, edit := range []provision.Edit{
		{"msisdn": "+49 170 123456"}, {"ambr-up": "2M", "qci": "7"}, {"apn": "ims other"}, {"barring": "all"}, {"barring": "data"}, {"barring": "none"}, {"msisdn": "none"},
	} {
		before := *nodes[0].subscription
		r.set(edit)
		r.Loop.RunFor(2 * time.Second)
		for _, u := range nodes {
			if want := u.update(false); !reflect.DeepEqual(*u.subscription, want) || reflect.DeepEqual(before, want) {
				t.Errorf("after %v, %s has %+v; want %+v", edit, u.name, *u.subscription, want)
			}
			must.Equal(t, "whether all is barred", u.subscription.Barring == s6a.AllBarred, edit["barring"] == "all")
			u.expect(t, "after a change")
		}
	}
}

func TestEveryNodeGetsAChange(t *testing.T) {
	for _, transport := range []diameter.Transport{"", diameter.SCTP} {
		eachShared(t, func(t *testing.T, db string) { changeAll(t, newRig(t, transport, db)) })
	}
}

func TestWiresharkReadsChanges(t *testing.T) {
	r := newRig(t, diameter.TCP, filepath.Join(t.TempDir(), "db"))
	changeAll(t, r)
	tsharktest.Check(t, strings.Join(tsharktest.Dissect(t, "diameter", r.sent), "\n"),
		"3GPP-Insert-Subscriber-Data", "3GPP-Delete-Subscriber-Data", "MSISDN Withdrawal: Set", "(MSISDN): 49170123456\n",
		"OPERATOR_DETERMINED_BARRING", "Operator-Determined-Barring: 1\n", "Max-Requested-Bandwidth-UL: 2000000", "Service-Selection: other")
}

func TestAChangeOutlastsTheHSSAndIsSentOnce(t *testing.T) {
	eachShared(t, func(t *testing.T, db string) {
		r := newRig(t, diameter.TCP, db)
		mme := r.user("mme", s6a.MME)
		mme.subscription = new(mme.update(true))
		r.restart(t, func() { r.set(provision.Edit{"msisdn": "101"}) })
		must.Equal(t, "the number", mme.subscription.MSISDN, "101")
		mme.subscription.MSISDN = ""
		r.restart(t, func() {})
		must.Equal(t, "the number that another restart has sent", mme.subscription.MSISDN, "")
	})
}

func TestAnEmbeddedHSSFindsANumber(t *testing.T) {
	r := newRig(t, "", filepath.Join(t.TempDir(), "db"))
	mme := r.user("mme", s6a.MME)
	r.set(provision.Edit{"msisdn": "101"})
	must.Equal(t, "the owner", must.Get(await(mme, mme.HSS.(s6a.Directory).Identify, "101")), imsi)
	_, err := await(mme, mme.HSS.(s6a.Directory).Identify, "102")
	must.FailWith(t, err, s6a.ErrUnknownSubscriber)
}
