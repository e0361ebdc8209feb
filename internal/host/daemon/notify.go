package daemon

import systemd "github.com/coreos/go-systemd/v22/daemon"

// notify tells systemd of the daemon's state, if a unit of Type=notify started it.
func (d *daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.env.Log.Warn("notify-failed", "cause", err)
	}
}

func (d *daemon) notifyReady() { d.notify(systemd.SdNotifyReady) }

func (d *daemon) notifyStopping() { d.notify(systemd.SdNotifyStopping) }

// notifyReloading has the time, by which a unit of Type=notify-reload tells which signal is being obeyed.
func (d *daemon) notifyReloading() {
	d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
}
