package main

import (
	"debug/elf"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"wearline/sync/brokertest"
)

var dist = flag.Bool("dist", false, "build the packages, and install them in a throwaway copy of this system")

func inDirectory(t *testing.T, dir, script string) string {
	t.Helper()
	command := exec.Command("sh", "-ec", script)
	command.Dir = dir
	return succeed(t, command)
}

const commit = "git -c user.name=Test -c user.email=test@wearline.invalid commit -q --allow-empty -m Next"

func TestPackageVersionsRise(t *testing.T) {
	if _, err := exec.LookPath("dpkg"); err != nil {
		t.Skip("there is no dpkg to compare them")
	}
	script, err := filepath.Abs("../../configs/packaging/version")
	must(t, err)
	dir, last := t.TempDir(), "0~"
	for _, step := range [][2]string{
		{"true", `0\.0\.0`},
		{"git init -q; " + commit, `0\.0\.0\+1\.g\w+`},
		{"touch new; git add new", `0\.0\.0\+1\.g\w+\.dirty`},
		{commit, `0\.0\.0\+2\.g\w+`},
		{"git tag v1.0.0-rc1", `1\.0\.0~rc1`},
		{commit, `1\.0\.0~rc1\+1\.g\w+`},
		{"git tag v1.0.0", `1\.0\.0`},
		{commit + "; git tag other", `1\.0\.0\+1\.g\w+`},
	} {
		next := strings.TrimSpace(inDirectory(t, dir, step[0]+"; '"+script+"'"))
		if !regexp.MustCompile("^"+step[1]+"$").MatchString(next) || exec.Command("dpkg", "--compare-versions", last, "lt", next).Run() != nil {
			t.Errorf("after %s: %s follows %s", step[0], next, last)
		}
		last = next
	}
}

// A system is a throwaway copy of this one, with systemd running.
type system struct {
	t   *testing.T
	pid string
}

// boot starts one with a sensor on /dev/ttyUSB0, and a user who has the files of some directories.
func boot(t *testing.T, packages, upgrade string) system {
	t.Helper()
	dir := t.TempDir()
	script := exec.Command("testdata/scratch-system", dir)
	script.Stderr = os.Stderr
	power, err := script.StdinPipe()
	must(t, err)
	must(t, script.Start())
	t.Cleanup(func() {
		must(t, power.Close())
		must(t, script.Wait())
	})
	s := system{t: t}
	brokertest.Await(t, "systemd to boot", func() bool {
		pid, _ := os.ReadFile(filepath.Join(dir, "pid")) // it is not there at first
		s.pid = strings.TrimSpace(string(pid))
		// Until systemd has replaced the script, its root may still be this system's.
		if name, _ := os.ReadFile("/proc/" + s.pid + "/comm"); string(name) != "systemd\n" {
			return false
		}
		return s.command("systemctl is-active scratch.target").Run() == nil
	})

	s.expect("mkdir -p /home/technician; useradd technician; chown technician /home/technician; chmod 700 /home/technician", "")
	inDirectory(t, packages, "cp wearline_* SHA256SUMS /proc/"+s.pid+"/root/home/technician/")
	inDirectory(t, upgrade, "cp wearline_*.deb /proc/"+s.pid+"/root/tmp/upgrade.deb")
	port, err := os.Readlink(batteryMonitor(t))
	must(t, err)
	s.expect("ln -s "+port+" /dev/ttyUSB0; chgrp dialout "+port+"; chmod 660 "+port, "")
	return s
}

func (s system) command(script string, as ...string) *exec.Cmd {
	command := exec.Command("nsenter", slices.Concat([]string{"--all", "--target", s.pid, "timeout", "120"}, as, []string{"sh", "-ec", "cd /home/technician || cd /; " + script})...)
	command.Env = []string{"PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
	if s.t.Failed() {
		s.t.FailNow() // each step builds on the last
	}
	return command
}

// expect runs a script as root.
func (s system) expect(script, pattern string) string {
	s.t.Helper()
	output := succeed(s.t, s.command(script))
	if !regexp.MustCompile(pattern).MatchString(output) {
		s.t.Fatalf("%s: no %s in\n%s", script, pattern, output)
	}
	return output
}

func (s system) await(condition string) {
	s.t.Helper()
	if s.command("for try in $(seq 150); do if "+condition+"; then exit; fi; sleep 0.2; done; exit 1").Run() != nil {
		s.t.Fatalf("gave up waiting for %s\n%s", condition, s.expect("journalctl -n 40; wearline status || true", ""))
	}
}

// follow runs the blocks of a page that TestTheManual cannot: as root where they say sudo, and else as the user.
func (s system) follow(page string) {
	s.t.Helper()
	for _, b := range blocks(s.t, page) {
		if b.only("wearline") || b.only("make") {
			continue
		}
		for _, command := range b {
			as := []string{"runuser", "-u", "technician", "--"}
			script, root := strings.CutPrefix(command, "sudo ")
			if root {
				as = nil
			}
			s.t.Log(command)
			expectPrinted(s.t, command, succeed(s.t, s.command(script, as...)))
			if keyOf(command) == "systemctl enable" {
				s.await("wearline status | grep -q ' running '") // no reader is as quick as this test
			}
		}
	}
}

func TestDist(t *testing.T) {
	if !*dist {
		t.Skip("make dist-test runs it")
	}
	if os.Geteuid() != 0 {
		t.Fatal("it needs root, for its namespaces")
	}
	if visible(filepath.Dir(systemConfig)) {
		t.Fatal("it needs a system on which the package is not installed, since it begins with a copy of this one")
	}
	home := t.TempDir()
	clone, first := filepath.Join(home, "wearline"), filepath.Join(home, "first")
	inDirectory(t, "../..", `git clone -q "file://$PWD" `+clone)
	for _, b := range blocks(t, readme) {
		for _, command := range b {
			if b.only("make") && command != "make test" {
				t.Log(command)
				expectPrinted(t, command, inDirectory(t, clone, strings.ReplaceAll(command, "~", home)))
			}
		}
	}
	expectPrinted(t, "wearline demo", inDirectory(t, t.TempDir(), home+"/.local/bin/wearline demo --duration 2s"))
	inDirectory(t, clone, "mv dist "+first+"; "+commit+"; make dist DIST_PLATFORMS=$(go env GOARCH | sed 's/^arm$/armv6/')")

	t.Run("contents", func(t *testing.T) { testContents(t, first) })
	for name, test := range map[string]func(system){
		"README":          testWithoutSystemd,
		"getting started": testTheService,
		"tarball":         testTheTarball,
	} {
		t.Run(name, func(t *testing.T) { test(boot(t, first, filepath.Join(clone, "dist"))) })
	}
}

func testContents(t *testing.T, packages string) {
	for arch, machine := range map[string]elf.Machine{"arm64": elf.EM_AARCH64, "armhf": elf.EM_ARM, "amd64": elf.EM_X86_64} {
		dir := t.TempDir()
		script := strings.NewReplacer("ARCH", arch, "DIR", dir).Replace(`test "$(dpkg-deb -f *_ARCH.deb Architecture)" = ARCH
			dpkg-deb -x *_ARCH.deb DIR; tar -xf *_ARCH.tar.gz -C DIR; cd DIR
			cmp usr/bin/wearline wearline_*/bin/wearline; test $(wc -c < usr/bin/wearline) -le 12000000
			for file in bash-completion/completions/wearline zsh/vendor-completions/_wearline fish/vendor_completions.d/wearline.fish; do
				grep -q __complete usr/share/$file
			done
			test -s usr/lib/udev/rules.d/60-wearline.rules; test -s usr/share/doc/wearline/configs/motor.yaml`)
		inDirectory(t, packages, script)
		binary, err := elf.Open(dir + "/usr/bin/wearline")
		must(t, err)
		if binary.Machine != machine {
			t.Errorf("the %s package is for %s", arch, binary.Machine)
		}
		must(t, binary.Close())
	}
	if settings := inDirectory(t, packages, "go version -m wearline-linux-armv6"); !strings.Contains(settings, "GOARM=6") {
		t.Errorf("armhf is not ARMv6:\n%s", settings)
	}
}

// testWithoutSystemd installs as in an image that is being built, where the scripts find no running systemd.
func testWithoutSystemd(s system) {
	s.expect("mv /run/systemd/system /run/systemd/hidden", "")
	s.follow(readme)
	s.expect("dpkg -i /tmp/upgrade.deb; id wearline; stat -c '%U %a' /var/lib/wearline", `(?s)dialout.*wearline 750`)
	s.expect("dpkg --purge wearline; test ! -e /etc/wearline; test ! -e /var/lib/wearline; test ! -e /usr/share/doc/wearline", "")
}

func testTheService(s system) {
	const mainPID, config = "$(systemctl show -P MainPID wearline)", "/etc/wearline/wearline.yaml"
	s.follow(gettingStarted)
	s.expect("cat history.csv", "my-victron.*replaced")
	s.expect("systemd-analyze verify /usr/lib/systemd/system/wearline.service", "^$")
	s.t.Log(s.expect("systemd-analyze security --offline=true /usr/lib/systemd/system/wearline.service | tail -1", "exposure"))
	expectPrinted(s.t, "wearline demo", s.expect("cd /tmp; runuser -u wearline -- wearline demo --duration 2s", ""))
	s.expect("runuser -u wearline -- wearline status", "vedirect +running")
	s.expect("runuser -u technician -- wearline status || true", "permission denied.*use sudo")

	s.t.Log("It is confined, and no device is barred to its groups.")
	s.expect("cat /proc/"+mainPID+"/status", `(?s)Uid:\s[1-9].*CapBnd:\s0+\n.*NoNewPrivs:\s1.*Seccomp:\s2`)
	s.expect("for group in dialout i2c spi; do grep Groups /proc/"+mainPID+"/status | grep -w $(getent group $group | cut -d: -f3); done", "")
	s.expect("systemctl show -p DevicePolicy -p DeviceAllow wearline", "^DevicePolicy=auto\n$")
	s.expect("nsenter -m -t "+mainPID+" touch /etc/wearline/new || true", "Read-only")

	s.t.Log("A reload refuses a mistake, and takes a broker.")
	pid := s.expect("echo "+mainPID, "")
	s.expect("cp "+config+" good; echo 'mqqt: {}' >> "+config+"; systemctl reload wearline || echo refused", "refused")
	s.expect("systemd-run mosquitto", "")
	s.await("mosquitto_pub -h 127.0.0.1 -t up -n")
	s.expect("cp good "+config+"; echo 'mqtt: {broker: \"tcp://localhost:1883\"}' >> "+config+"; systemctl reload wearline", "")
	s.expect("mosquitto_sub -h 127.0.0.1 -t 'wearline/v1/up/+/status' -C 1 -W 30", `"online":true`)
	s.expect("echo "+mainPID, "^"+pid)

	s.t.Log("An upgrade restarts it, and keeps the configuration and the data.")
	s.expect("cp "+config+" edited; wearline export --json > before; grep -q replaced before; wearline version > old", "")
	s.expect("apt-get install -y /tmp/upgrade.deb; cmp edited "+config+"; systemctl is-active wearline", "")
	s.expect("wearline export --json | head -n $(wc -l < before) | cmp - before; test \"$(wearline version)\" != \"$(cat old)\"", "")
	s.expect("cmp /proc/"+mainPID+"/exe /usr/bin/wearline", "")

	s.t.Log("What root leaves in the data directory does not stop it.")
	s.expect("systemctl stop wearline; wearline store backup copy.db; wearline store restore copy.db; stat -c %U /var/lib/wearline/wearline.db", "root\n$")
	s.expect("dpkg -i /tmp/upgrade.deb; systemctl is-active wearline || true", "inactive\n$")
	s.expect("mkdir /etc/systemd/system/wearline.service.d; printf '[Service]\\nWatchdogSec=3\\nTimeoutAbortSec=1\\nRestartSec=0\\n' > /etc/systemd/system/wearline.service.d/quick.conf", "")
	s.expect("mv /dev/ttyUSB0 /dev/away; systemctl daemon-reload; systemctl start wearline; wearline event my-victron serviced", "serviced")

	s.t.Log("It finds a sensor that is plugged in later, and only a hang trips the watchdog.")
	s.expect("sleep 7; mv /dev/away /dev/ttyUSB0; systemctl show -P NRestarts wearline", "^0\n")
	s.await("wearline status | grep -q 'vedirect  *running'")
	s.expect("kill -STOP "+mainPID, "")
	s.await("journalctl -u wearline | grep -q 'Watchdog timeout' && test $(systemctl show -P NRestarts wearline) = 1 && systemctl is-active wearline")

	s.t.Log("Neither remove nor purge takes the history.")
	s.expect("dpkg --remove wearline; cmp edited "+config+"; systemctl is-active wearline || true", "inactive\n$")
	s.expect("dpkg --purge wearline; test ! -e /etc/wearline; test -s /var/lib/wearline/wearline.db", "history in /var/lib/wearline is kept")
	s.expect("find /etc/systemd -name wearline.service; rm -r /var/lib/wearline && userdel wearline", "^$")
}

func testTheTarball(s system) {
	for _, command := range blocks(s.t, "../../docs/operations.md")[0] {
		s.expect(strings.NewReplacer("sudo ", "", "arm64", "$(dpkg --print-architecture)").Replace(command), "")
	}
	s.expect("systemd-analyze verify wearline.service", "^$")
	s.await("wearline status | grep -q 'simulated  *running'")
}
