package main

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

// keyedRadio issues a file from the authority on the switch, and starts a radio with it.
func (l *lan) keyedRadio(name string, flags ...string) *host {
	if _, err := os.Stat(l.path("fleet")); err != nil {
		l.do("keys init fleet")
	}
	l.do("keys issue fleet " + name + " --group all")
	return l.radio(name, append(flags, "--keys", l.path(name+".keys"))...)
}

func TestKeys(t *testing.T) {
	t.Parallel()
	t.Run("version 2", func(t *testing.T) {
		testKeys(newLAN(t), func(lost *host) {
			lost.awaitWarning("left-out", "generation 2")
			lost.fails(1, "left out", "talk --file "+woman)
		})
	})
	t.Run("version 1", func(t *testing.T) {
		l := newLAN(t)
		l.do("keys init fleet --first-release")
		testKeys(l, func(lost *host) { lost.says(woman)() })
	})
}

// testKeys ends with a rotation by new files, after which the lost radio tries to talk.
func testKeys(l *lan, triesToTalk func(lost *host)) {
	t := l.t
	alice := l.keyedRadio("alice", "-v")
	bob := l.keyedRadio("bob")
	mallory := l.keyedRadio("mallory")
	open := l.radio("open")
	bob.hears(man, alice.says(man))
	mallory.sees(api.BurstEnded)
	alice.hears(woman, bob.says(woman, "--to", "alice", "--auto"))
	bob.do("hangup")
	open.do("talk --for 200ms")
	open.heardNothing()
	contains(t, bob.do("status"), "protection  keyed", "unprotected traffic from "+open.addr)

	content, err := os.ReadFile(l.path("alice.keys"))
	if info, _ := os.Stat(l.path("alice.keys")); err != nil || info.Mode().Perm() != 0o600 {
		t.Fatal(info, err)
	}
	shown := l.do("keys show alice.keys") + l.do("keys show fleet --json") + alice.do("status --json") + alice.daemon.stderr.String()
	contains(t, shown, "sip:alice@mcptt.local", "generation")
	for _, secret := range regexp.MustCompile(`"(?:secret|ssk|rsk)": "(.+)"`).FindAllStringSubmatch(string(content), -1) {
		if strings.Contains(shown, secret[1][:16]) {
			t.Errorf("%.10s is shown", secret[0])
		}
	}

	l.fails(1, "already holds an authority", "keys init fleet")
	l.fails(1, "holds the keys of sip:alice@mcptt.local, not of sip:bob", "daemon --id bob --keys alice.keys")
	l.do("keys rotate fleet --without mallory")
	for _, h := range []*host{alice, bob} {
		h.daemon.stop(syscall.SIGTERM)
	}
	for _, h := range []*host{alice, bob} { // the file is all the set-up
		h.launch("--keys", l.path("fleet/generation-2/"+h.name+".keys"), "--speaker", "wav:heard.wav", "--mic", "none", "--tones=false")
	}
	before := len(sound(t, mallory.path("heard.wav")))
	triesToTalk(mallory)
	bob.heardNothing()
	bob.hears(man, alice.says(man))
	if len(sound(t, mallory.path("heard.wav"))) != before {
		t.Error("the radio that was left out still hears")
	}
}

func TestTsharkReadsTheIMessage(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.keyedRadio("alice", "--set", "seal=false"), l.keyedRadio("bob", "--set", "seal=false")
	stop := bob.capture("eth0")
	bob.hears(man, alice.says(man, "--to", "bob", "--auto"))
	captured, err := os.ReadFile(stop())
	found := regexp.MustCompile(`a=key-mgmt:mikey (\S+)`).FindSubmatch(captured)
	if err != nil || found == nil {
		t.Fatal("no I_MESSAGE was captured: ", err)
	}
	message, _ := base64.StdEncoding.DecodeString(string(found[1]))
	bob.run("text2pcap", "-u", "2269,2269", bob.write("mikey.txt", fmt.Sprintf("0000 % x\n", message)), "mikey.pcap")
	decoded := bob.run("tshark", "-r", "mikey.pcap", "-O", "mikey")
	contains(t, decoded, "Type: SAKKE", "sip:alice@mcptt.local", "sip:bob@mcptt.local", "SAKKE data length: 273", "ECCSI", hex.EncodeToString(message[4:8]))
	if strings.Contains(decoded, "Malformed") || strings.Contains(decoded, "Expert") {
		t.Error(decoded)
	}
}
