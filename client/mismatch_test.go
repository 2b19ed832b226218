package client_test

import (
	"strings"
	"testing"

	"github.com/mcptt/mcptt/client/api"
)

// warning returns the text of a health warning, or "".
func (r *radio) warning(code string) string {
	for _, w := range r.Status().Warnings {
		if w.Code == code {
			return w.Text
		}
	}
	return ""
}

func (r *radio) warnsOf(code string, words ...string) {
	r.n.t.Helper()
	for _, word := range words {
		r.n.check(strings.Contains(r.warning(code), word), "%s has no %s that says %q, in %+v", r.name, code, word, r.Status().Warnings)
	}
}

func TestGroupsThatNearlyMatchAreBothNamed(t *testing.T) {
	for _, c := range []struct {
		ours, theirs string
		warns        bool
	}{
		{"Fire", "fire", true}, {"équipe", "equipe", true}, {"team-1", "Team 1", true}, {"fire", "fire@example.org", true},
		{"rescue", "resuce", true}, {"medics", "medic", true},
		{"team1", "team2", false}, {"crew-a", "crew-b", false}, {"north", "south", false}, {"fire", "fire", false},
	} {
		for _, fleet := range []*fleet{nil, ourFleet} {
			n := newNet(t, 1)
			n.fleet = fleet
			alice, bob := n.add("alice", "groups=['"+c.ours+"']"), n.add("bob", "groups=['"+c.theirs+"']")
			n.Run(second)
			if !c.warns {
				n.check(len(alice.Status().Warnings)+len(bob.Status().Warnings) == 0, "%+v: %+v", c, alice.Status().Warnings)
				continue
			}
			ours, theirs := alice.Settings.Groups[0].ID, bob.Settings.Groups[0].ID
			alice.warnsOf("peer-group", uri("bob"), ours, theirs)
			bob.warnsOf("peer-group", uri("alice"), ours, theirs)
			bob.Stop()
			n.Run(second)
			n.check(!alice.warns("peer-group"), "the warning outlasts the peer")
		}
	}
}

func TestRadiosThatSeeEachOtherAndCannotTalk(t *testing.T) {
	play(t, []scenario{
		{"a radio that is in both spellings is no fault", func(n *net) {
			alice := n.add("alice", "groups=['Fire','fire']")
			bob := n.add("bob", "groups=['fire']")
			n.Run(second)
			n.check(!alice.warns("peer-group") && !bob.warns("peer-group"), "it warns")
		}},
		{"two radios at one address, as a third sees them", func(n *net) {
			alice, clone, witness := n.trio()
			clone.Readdress(alice.Addr())
			n.Run(10 * second)
			witness.warnsOf("peer-clash", uri("alice"), uri("bob"), alice.Addr().String())
			for _, user := range []string{"", "alice", "bob"} {
				for _, link := range witness.do(&api.LinkTest{User: user}).Links {
					n.check(link.SharesAddressWith != "" && link.SharesAddressWith != link.User && link.Voice == nil, "testing %q: %+v", user, link)
				}
			}
			clone.Readdress(witness.Addr().Next())
			n.Run(second)
			n.check(!witness.warns("peer-clash"), "the warning outlasts its cause")
			alice.Readdress(clone.Addr())
			n.Run(10 * second)
			n.check(witness.warns("peer-clash"), "it does not come again")
			clone.Stop()
			n.Run(second)
			n.check(!witness.warns("peer-clash"), "the warning outlasts the peer")
		}},
		{"a radio that comes back under another name is no clash", func(n *net) {
			before, witness := n.pair()
			before.Crash()
			after := n.add("after")
			after.Readdress(before.Addr())
			n.Run(second)
			links := witness.do(&api.LinkTest{}).Links
			n.check(len(links) == 2 && voicePaths(links[0]) == "private ok, all ok", "%+v", links)
			n.check(witness.count(api.Event{Type: api.HealthChanged, Code: "peer-clash"}) == 0, "it warned")
		}},
		{"one group at two addresses", func(n *net) {
			alice, bob := n.add("alice", "groups=['fire=239.192.7.7']"), n.add("bob", "groups=['fire']")
			n.Run(second)
			derived := bob.Settings.Groups[0].Address.String()
			alice.warnsOf("peer-address", uri("bob"), "239.192.7.7", derived)
			bob.warnsOf("peer-address", uri("alice"), "239.192.7.7", derived)
			n.check(alice.do(&api.Press{}).Warning != "", "the talker is not told")
		}},
		{"a member whose key file lacks the group", func(n *net) {
			n.fleet = ourFleet
			alice := n.add("alice", "groups=['fire']")
			s := settings(n.t, "id='bob'")
			s.Keys = ourFleet.keysFor(s)
			s.Groups = alice.Settings.Groups
			n.quiet = true
			n.Add(s)
			n.Run(second)
			alice.warnsOf("peer-keys", uri("bob"), uri("fire"))
			n.check(alice.do(&api.Press{}).Warning != "", "the talker is not told")
		}},
		{"keys without sealing, beside an open radio and another fleet", func(n *net) {
			n.fleet = ourFleet
			alice, twin := n.add("alice", "seal=false"), n.add("twin", "seal=false")
			n.Run(second)
			n.check(!twin.warns("peer-keys"), "a radio of the same fleet warns")
			n.fleet = nil
			open := n.add("open")
			n.Run(second)
			alice.warnsOf("peer-keys", uri("open"), "no keys")
			open.warnsOf("peer-keys", uri("alice"), "has keys")
			alice.do(n.saying(0))
			open.heard(nil)
			open.Stop()
			n.fleet = newFleet("another")
			n.add("other", "seal=false")
			n.Run(2 * second)
			alice.warnsOf("peer-keys", uri("other"), "other keys")
		}},
		{"a sealing radio names who does not seal, and why", func(n *net) {
			n.fleet = ourFleet
			alice := n.add("alice")
			n.add("bob", "seal=false")
			n.Run(second)
			alice.warnsOf("unprotected-traffic", uri("bob"), "seal")

			n = newNet(n.t, 1)
			n.add("open")
			n.fleet = ourFleet
			alice = n.add("alice")
			n.Run(5 * second)
			alice.warnsOf("unprotected-traffic", uri("open"), "--keys")
		}},
	})
}

func TestATalkerIsToldWhenNobodyOfTheGroupIsInRange(t *testing.T) {
	play(t, []scenario{
		{"until a member comes", func(n *net) {
			alice := n.add("alice", "groups=['fire']")
			n.add("bob", "groups=['police']")
			n.Run(second)
			warning := alice.do(&api.Talk{Milliseconds: 100}).Warning
			n.check(strings.Contains(warning, uri("fire")) && strings.Contains(warning, uri("police")), "the warning is %q", warning)
			alice.warnsOf("nobody-in-group", uri("fire"))
			carol := n.add("carol", "groups=['fire']")
			n.check(!alice.warns("nobody-in-group") && alice.do(&api.Talk{Milliseconds: 100}).Warning == "", "she is still told")
			carol.do(&api.Talk{Milliseconds: 100})
			carol.Crash()
			alice.saw(minute, api.Event{Type: api.PeerLost})
			n.check(alice.do(&api.Talk{Milliseconds: 100}).Warning != "", "she is not told again")
		}},
		{"not if a standard radio has been heard in it", func(n *net) {
			alice := n.add("alice", "groups=['fire']")
			n.add("bob", "groups=['police']")
			plain := n.add("plain", "groups=['fire']", "network.extensions=false")
			plain.do(&api.Talk{Milliseconds: 100})
			n.check(alice.do(&api.Talk{Milliseconds: 100}).Warning == "", "she is told")
		}},
		{"nor in a private call, a bridged group, or a broadcast that reaches others", func(n *net) {
			alice := n.add("alice", "[[group]]\nname='everyone'\nincludes=['police']\n"+bridged)
			n.add("bob", "groups=['police']")
			n.Run(second)
			n.check(alice.do(&api.Talk{Group: "all", Milliseconds: 100}).Warning == "", "in the bridged group")
			alice.do(&api.GroupCall{Group: "everyone", Broadcast: true})
			n.check(alice.do(&api.Talk{Milliseconds: 100}).Warning == "", "in the broadcast")
			n.check(alice.do(&api.Talk{To: "bob", Auto: true, Milliseconds: 100}).Warning == "", "in the private call")
		}},
	})
}
