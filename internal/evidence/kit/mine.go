package kit

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/trait"
)

// A Sample is what mining needs of one spam.
type Sample struct {
	ID     [16]byte
	Traits *trait.Hashes
	Domain uint32 // a hash of who sent it
}

// A group is the samples that one domain has built alike.
type group struct {
	Sample
	size int
}

// A miner finds kits among groups that are sorted by their traits, so that similar ones lie close.
type miner struct {
	groups  []group
	holders map[uint32][]int32 // by trait that no ham has: the groups that have it
	ham     *Ham
}

// Mine returns the kits of the samples, with the most domains first and without their Words.
// The order of the samples makes no difference.
func Mine(samples []Sample, ham *Ham) []*Kit {
	m := &miner{groups: groupsOf(samples), holders: map[uint32][]int32{}, ham: ham}
	for i, g := range m.groups {
		for _, hash := range ham.Unseen(g.Traits) {
			if hash != 0 {
				m.holders[hash] = append(m.holders[hash], int32(i))
			}
		}
	}
	var kits []*Kit
	found := map[trait.Hashes]bool{}
	for i := range m.groups {
		traits := m.sharedWithOtherDomains(i)
		if traits.Len() >= MinTraits && traits.Present() >= minPresent && !found[traits] && !ham.Vetoes(&traits) {
			kits = append(kits, m.kitOf(traits))
		}
		found[traits] = true
	}
	return collapse(kits)
}

func groupsOf(samples []Sample) (groups []group) {
	samples = slices.SortedFunc(slices.Values(samples), func(a, b Sample) int {
		return cmp.Or(
			slices.Compare(a.Traits[:], b.Traits[:]),
			cmp.Compare(a.Domain, b.Domain),
			bytes.Compare(a.ID[:], b.ID[:]),
		)
	})
	for _, s := range samples {
		if last := len(groups) - 1; last >= 0 && *groups[last].Traits == *s.Traits && groups[last].Domain == s.Domain {
			groups[last].size++
		} else {
			groups = append(groups, group{s, 1})
		}
	}
	return groups
}

// rarest returns the holders of each of the traits that no ham and enough spam has, the fewest first.
func (m *miner) rarest(traits *trait.Hashes) (lists [][]int32) {
	for _, hash := range traits {
		if holders := m.holders[hash]; len(holders) >= minDomains {
			lists = append(lists, holders)
		}
	}
	slices.SortStableFunc(lists, func(a, b []int32) int { return len(a) - len(b) })
	return lists
}

// sharedWithOtherDomains returns the most traits that a group has in common with those of enough
// other domains. It looks only among its neighbours in each list of holders, which keeps mining linear.
func (m *miner) sharedWithOtherDomains(i int) trait.Hashes {
	const mostLists, reach = 6, 40
	shared, domains := *m.groups[i].Traits, []uint32{m.groups[i].Domain}
	lists := m.rarest(&shared)
	for len(domains) < minDomains {
		var best *group
		most := 0
		for _, holders := range lists[:min(len(lists), mostLists)] {
			place, _ := slices.BinarySearch(holders, int32(i))
			for _, neighbour := range holders[max(0, place-reach):min(len(holders), place+reach)] {
				g := &m.groups[neighbour]
				if n := shared.CountCommon(g.Traits); n > most && !slices.Contains(domains, g.Domain) {
					best, most = g, n
				}
			}
		}
		if most < MinTraits {
			return trait.Hashes{}
		}
		shared, domains = shared.Common(best.Traits), append(domains, best.Domain)
	}
	return shared
}

func (m *miner) kitOf(traits trait.Hashes) *Kit {
	k, domains, size := &Kit{ID: idOf(&traits), Traits: traits}, map[uint32]bool{}, traits.Len()
	if lists := m.rarest(&traits); len(lists) > 0 { // every holder of the kit is in each list
		for _, i := range lists[0] {
			if g := &m.groups[i]; traits.CountCommon(g.Traits) == size {
				k.Samples, k.Example, domains[g.Domain] = k.Samples+g.size, g.ID, true
			}
		}
	}
	k.Domains = len(domains)
	return k
}

// collapse drops each kit that adds at most one trait to a kit of more domains.
func collapse(kits []*Kit) (kept []*Kit) {
	slices.SortFunc(kits, func(a, b *Kit) int {
		return cmp.Or(b.Domains-a.Domains, b.Samples-a.Samples, cmp.Compare(a.ID, b.ID))
	})
	wider := map[trait.Hashes]bool{}
	for _, k := range kits {
		covered := k.Domains < minDomains // ham has changed during the run
		for i := range k.Traits {
			without := k.Traits
			without[i] = 0
			covered = covered || wider[without]
		}
		if !covered {
			kept, wider[k.Traits] = append(kept, k), true
		}
	}
	return kept
}
