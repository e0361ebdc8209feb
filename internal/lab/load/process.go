package load

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/daemon"
)

// process is one of this machine's, as /proc/PID/stat describes it; see proc_pid_stat(5).
type process struct {
	pid, parent int
	// born tells it from a later process with its pid.
	born   uint64
	zombie bool
	// reaped is the CPU time of the children that it has waited for.
	reaped time.Duration
}

// usage is what a process and its descendants have taken.
type usage struct {
	cpu       time.Duration
	rss       uint64
	processes int
}

// findProcess returns the process that the user names.
func findProcess(pid int) (*process, error) {
	p, err := readProcess(pid)
	if err != nil || p.zombie {
		return nil, fmt.Errorf("no process %d is running where this command can see it; for an MME in a container, give its pid on the host", pid)
	}
	if _, err := cpuTime(pid); err != nil {
		return nil, fmt.Errorf("%d has no CPU clock, so it may be a thread's id; give that of its process", pid)
	}
	return &p, nil
}

func readProcess(pid int) (process, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return process{}, err
	}
	return parseStat(pid, stat)
}

func parseStat(pid int, stat []byte) (process, error) {
	// The fields are counted from the end of the name, which may hold spaces and brackets.
	const state, parent, childUser, childSystem, start = 0, 1, 13, 14, 19
	const tick = time.Second / 100 // USER_HZ
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) <= start {
		return process{}, fmt.Errorf("the status of process %d is cut short", pid)
	}
	number := func(field int) uint64 {
		n, _ := strconv.ParseUint(fields[field], 10, 64) // the kernel wrote it
		return n
	}
	return process{
		pid: pid, parent: int(number(parent)), born: number(start), zombie: fields[state] == "Z",
		reaped: time.Duration(number(childUser)+number(childSystem)) * tick,
	}, nil
}

func (p *process) ended() bool {
	now, err := readProcess(p.pid)
	return err != nil || now.zombie || now.born != p.born
}

// usage counts a child that has ended too, as its time has passed to its parent.
// It leaves out this tool, which may be a descendant of the MME's supervisor.
func (p *process) usage() (u usage) {
	children := map[int][]process{}
	var left []process
	names, _ := filepath.Glob("/proc/[0-9]*") // the pattern is valid
	for _, name := range names {
		pid, _ := strconv.Atoi(filepath.Base(name))
		switch other, err := readProcess(pid); {
		case err != nil: // it has just ended
		case pid == p.pid:
			left = append(left, other)
		case pid != os.Getpid():
			children[other.parent] = append(children[other.parent], other)
		}
	}
	for len(left) > 0 {
		next := left[0]
		left = append(left[1:], children[next.pid]...)
		own, _ := cpuTime(next.pid) // none if it has just ended
		u.cpu += own + next.reaped
		u.rss += daemon.ResidentSize(next.pid)
		u.processes++
	}
	return u
}

// cpuSince returns the seconds taken since an earlier reading. A child that leaves its parent takes its time with it.
func (u usage) cpuSince(earlier usage) float64 { return max(u.cpu-earlier.cpu, 0).Seconds() }

// cpuTime returns the user and system time of all a process's threads; see clock_getcpuclockid(3).
func cpuTime(pid int) (time.Duration, error) {
	const scheduled = 2
	var t unix.Timespec
	err := unix.ClockGettime(int32(^pid<<3|scheduled), &t)
	return time.Duration(t.Nano()), err
}
