package client_test

import (
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/keys"
)

// This file holds each cell of the tables in docs/security.md against a trial. The cells that say
// "yes" show that the trial can succeed.

// role is a column of those tables.
type role string

const (
	anOutsider   role = "Outsider"
	aRecording   role = "Recording"
	aMember      role = "Member"
	aLostRadio   role = "Lost radio"
	aRepeater    role = "Repeater"
	theAuthority role = "Authority"
)

var roles = []role{anOutsider, aRecording, aMember, aLostRadio, aRepeater, theAuthority}

// verdict is the first word of a cell.
type verdict string

const yes, no, unconfirmed verdict = "yes", "no", "unconfirmed"

func verdictOf(succeeded bool) verdict {
	if succeeded {
		return yes
	}
	return no
}

// cast is the key files of all trials. Alice has lost a radio, and has a new one. She and bob share
// the group "all", as eliza does, and she alone has "command".
type cast struct {
	files        map[role]*keys.File
	alice, bob   *keys.File
	bobBefore    *keys.File // as it was issued, before the updates
	earlier      []byte     // the update before that which left her radio out
	update       []byte
	withoutAlice []byte // the next
}

var theCast = sync.OnceValue(func() *cast {
	f := newFleet("cast")
	member := func(name string, groups ...string) keys.Member {
		return keys.Member{User: name, Groups: append(groups, "all")}
	}
	alice := member("alice", "command")
	bob, eliza := member("bob"), member("eliza")
	c := &cast{bobBefore: f.issue(bob), files: map[role]*keys.File{}}
	c.earlier = f.rotate().Update
	c.files[aLostRadio] = f.issue(alice)
	c.update = f.rotate("alice").Update
	c.alice = f.issue(alice)
	c.bob = f.issue(bob)
	c.files[anOutsider] = newFleet("outsiders").issue(alice)
	c.files[aMember] = f.issue(eliza)
	c.files[aRepeater] = f.issue(keys.Member{User: "hill", Repeater: true})
	c.files[theAuthority] = must(f.authority.IssueAnother(alice, f.random("another")))
	c.withoutAlice = f.rotate("alice").Update
	return c
})

// organization is in each of alice's alerts.
const organization = "Mountain Rescue"

// stage returns the two true radios. Bob has his keys from the update.
func (c *cast) stage(n *net) (alice, bob *radio) {
	bob = n.addWith("bob", c.bobBefore, "allow.remote_callers=['alice']")
	bob.do(&api.LoadKeys{Update: c.update})
	alice = n.addWith("alice", c.alice, "groups=['all','command']\norganization='"+organization+"'")
	n.Run(2 * second)
	return alice, bob
}

// trial fills one cell.
type trial func(n *net, r role) verdict

func holdTable(t *testing.T, heading string, trials map[string]trial) {
	rows := tableOf(t, heading)
	if len(rows) != len(trials) {
		t.Errorf("the table has %d rows, and there are %d trials", len(rows), len(trials))
	}
	for _, row := range rows {
		try := trials[row[0]]
		if try == nil {
			t.Fatalf("there is no trial of %q", row[0])
		}
		for i, r := range roles {
			t.Run(row[0]+"/"+string(r), func(t *testing.T) {
				n := newNet(t, 1)
				stated := verdict(strings.Trim(strings.Fields(row[i+1])[0], "*,"))
				if found := try(n, r); found != stated {
					t.Errorf("the table says %s, and the trial %s\n%.5000s", stated, found, n.log.String())
				}
			})
		}
	}
}

// tableOf returns the cells of the table whose first heading is given.
func tableOf(t *testing.T, heading string) (rows [][]string) {
	head := "| " + heading + " |"
	for _, r := range roles {
		head += " " + string(r) + " |"
	}
	_, rest, found := strings.Cut(string(must(os.ReadFile("../docs/security.md"))), head+"\n")
	if !found {
		t.Fatalf("docs/security.md has no line %s", head)
	}
	table, _, _ := strings.Cut(rest, "\n\n")
	for _, line := range strings.Split(table, "\n")[1:] {
		rows = append(rows, strings.Split(strings.Trim(line, "| "), " | "))
	}
	return rows
}
