package learner

import (
	"bytes"
	"maps"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/odds"
	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A reviewer gives package review the samples that it needs, and puts its findings in force.
// Every commit reviews the samples that it bears on, and every mining run reviews them all.
type reviewer struct {
	store  *store.Store
	ledger *ledger

	established map[review.Sender]bool // nil until it is needed
	scale       odds.Scale
	tallies     []index.Tally
}

func (l *Learner) reviewer() *reviewer { return &reviewer{store: l.store, ledger: l.ledger} }

// isJunked reports whether r is spam only because of what users did with it.
func isJunked(r *store.Record) bool {
	return r != nil && r.Kind == store.Spam && r.Origin == label.FromFollow
}

// beforeReview returns the entry of a new record. Until it is reviewed, ham counts and Junk does not.
func beforeReview(r *store.Record) entry {
	if isJunked(r) {
		return entry{r, review.Finding{Reason: review.Unconfirmed}}
	}
	return entry{Record: r}
}

// afterChanges reviews new samples, and the ham that has their wording.
func (rv *reviewer) afterChanges(changes []change) error {
	var junked []*store.Record
	for _, c := range changes {
		if isJunked(c.next) {
			junked = append(junked, c.next)
		}
	}
	if err := rv.reviewJunk(junked); err != nil {
		return err
	}

	ham, wording := map[store.ID]bool{}, new(gram.Set)
	for _, c := range changes {
		if c.next == nil {
			continue // expiry can wait for the next mining run
		}
		for _, r := range []*store.Record{c.old, c.next} {
			contested := rv.contestedWording(r, r == c.old)
			for _, trigram := range contested {
				wording.Add(trigram)
			}
			if len(contested) > 0 && r == c.next && r.Kind == store.Ham {
				ham[r.ID] = true
			}
		}
	}
	if wording.Len() > 0 {
		for id, h := range rv.ledger.ham {
			if h.Authority != label.Person && h.Sketch.ShareIn(wording) >= 0.25 {
				ham[id] = true
			}
		}
	}
	return rv.reviewHam(slices.Collect(maps.Keys(ham)))
}

// contestedWording returns the trigrams of a sample that has come or gone, if that may change a finding on ham.
func (rv *reviewer) contestedWording(r *store.Record, gone bool) []uint32 {
	switch {
	case r == nil:
	case r.Kind == store.Ham && !gone && label.Of(r).Authority != label.Person:
		if d, suspicious := rv.doubt(r, false); suspicious {
			return d.Trigrams
		}
	case r.Kind == store.Spam && gone && rv.ledger.totals.setAside[store.Ham] > 0:
		return gram.Distinct(gram.Split(r.Text).Words)
	case r.Kind == store.Spam && !gone && len(rv.ledger.ham) > 0:
		trigrams := gram.Distinct(rv.ledger.spam.samples[r.ID].Words)
		if 3*len(rv.unvetoed(trigrams)) <= 2*len(trigrams) {
			return trigrams
		}
	}
	return nil
}

func (rv *reviewer) unvetoed(trigrams []uint32) []uint32 {
	return slices.DeleteFunc(slices.Clone(trigrams), rv.ledger.index.Vetoes.Has)
}

func (rv *reviewer) isEstablished(sender review.Sender) bool {
	if rv.established == nil {
		rv.established = review.Established(rv.ledger.ham, nil)
	}
	return rv.established[sender]
}

// figure returns the token figure of a stored sample by all the others, set aside or not.
func (rv *reviewer) figure(r *store.Record) float64 {
	h, own := hashesOf(r.Tokens), index.Tally{Ham: 1}
	if r.Kind == store.Spam {
		own = index.Tally{Spam: 1}
	}
	inForce, aside := rv.ledger.index.Tokens, rv.ledger.aside.Tokens
	others := func(a, b index.Tally, times int) index.Tally {
		return index.Tally{Spam: a.Spam + b.Spam - times*own.Spam, Ham: a.Ham + b.Ham - times*own.Ham}
	}
	tokens := slices.Concat(h.words, h.header)
	rv.tallies = inForce.AppendAll(rv.tallies[:0], tokens)
	for i, token := range tokens {
		rv.tallies[i] = others(rv.tallies[i], aside.Get(token), 1)
	}
	return rv.scale.Figure(rv.tallies, others(inForce.Total(), aside.Total(), len(tokens)+len(h.coverage)))
}

// doubt describes a ham sample, and reports whether it is worth a contest. It reads only the indexes.
func (rv *reviewer) doubt(r *store.Record, established bool) (d review.Doubted, suspicious bool) {
	d = review.Doubted{ID: r.ID, Provenance: label.Of(r), Trigrams: r.Grams, Established: established, Figure: 1}
	holders := rv.ledger.index.Echoes.AppendNewest(nil, r.Grams)
	inSpam := len(slices.DeleteFunc(holders, func(s *index.Sample) bool { return s == nil }))
	if !d.Suspicious(inSpam) { // not even with the highest figure
		return d, false
	}
	d.Figure = rv.figure(r)
	return d, d.Suspicious(inSpam)
}

// openToReview returns those of the ham samples that spam could set aside. The ham of an
// established sender yields only to a person who calls that same sender's mail spam.
func (rv *reviewer) openToReview(ids []store.ID) []store.ID {
	accused := map[review.Sender]bool{}
	for _, s := range rv.ledger.spam.samples {
		if s.Authority == label.Person && s.Origin != label.FromReport {
			accused[s.Sender] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(ids), func(id store.ID) bool {
		h, stored := rv.ledger.ham[id]
		return !stored || h.Authority == label.Person || rv.isEstablished(h.Sender) && !accused[h.Sender]
	})
}

// reviewHam renews the findings on some ham samples, and saves all findings.
func (rv *reviewer) reviewHam(ids []store.ID) error {
	if len(ids) == 0 {
		return rv.ledger.findings.save(rv.store)
	}
	var doubted []review.Doubted
	for _, id := range rv.openToReview(ids) {
		r, err := rv.store.Get(id)
		if err != nil {
			return err
		}
		if d, suspicious := rv.doubt(r, rv.isEstablished(rv.ledger.ham[id].Sender)); suspicious {
			d.InForce = !rv.ledger.findings.byID[id].SetAside()
			doubted = append(doubted, d)
		}
	}
	spam := rv.ledger.spam.list(func(s *spamSample) bool { return !s.setAside })
	if err := rv.enforce(ids, review.Contradicted(doubted, rv.ledger.index.Vetoes.Count, spam)); err != nil {
		return err
	}
	return rv.ledger.findings.save(rv.store)
}

// reviewJunk renews the findings on some junked samples.
func (rv *reviewer) reviewJunk(records []*store.Record) error {
	if len(records) == 0 {
		return nil
	}
	soleUser, oneUser := rv.soleUser()
	var ids []store.ID
	var junked []review.Junked
	forms := map[review.Sender]bool{}
	for _, r := range records {
		s := rv.ledger.spam.samples[r.ID]
		if s.Form {
			forms[s.Sender] = true
			continue
		}
		ids = append(ids, r.ID)
		junked = append(junked, review.Junked{
			Spam:        &s.Spam,
			Trigrams:    rv.unvetoed(gram.Distinct(s.Words)),
			Figure:      rv.figure(r),
			Established: rv.isEstablished(s.Sender),
			SoleUser:    oneUser && (soleUser == s.User || len(rv.ledger.ham) == 0),
		})
	}
	err := rv.enforce(ids, review.Unsupported(junked, rv.ledger.spam.list(func(*spamSample) bool { return true })))
	for sender := range forms {
		if err == nil {
			err = rv.reviewForm(sender)
		}
	}
	return err
}

// soleUser returns the user from whom all the ham has come, if there is one.
func (rv *reviewer) soleUser() (user uint64, ok bool) {
	for _, h := range rv.ledger.ham {
		if h.User == 0 || user != 0 && h.User != user {
			return 0, false
		}
		user = h.User
	}
	return user, true
}

// reviewForm renews the findings on all that one contact form has sent to Junk.
func (rv *reviewer) reviewForm(sender review.Sender) error {
	samples := rv.ledger.spam.list(func(s *spamSample) bool { return s.Form && s.Sender == sender })
	slices.SortFunc(samples, func(a, b *review.Spam) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	var ids []store.ID
	var form []review.Submission
	for _, s := range samples {
		r, err := rv.store.Get(s.ID) // the words in memory lack the frame
		if err != nil {
			return err
		}
		ids = append(ids, s.ID)
		form = append(form, review.Submission{ID: s.ID, Trigrams: gram.Distinct(gram.Split(r.Text).Words)})
	}
	return rv.enforce(ids, review.Frames(form))
}

// enforce gives each of the samples its finding, or none if found has none for it.
func (rv *reviewer) enforce(ids []store.ID, found map[store.ID]review.Finding) error {
	var swaps []swap
	for _, id := range ids {
		if rv.ledger.findings.byID[id].Equal(found[id]) {
			continue
		}
		r, err := rv.store.Get(id)
		if err != nil {
			return err
		}
		swaps = append(swaps, swap{rv.ledger.findings.entry(r), entry{r, found[id]}})
	}
	rv.ledger.apply(swaps)
	return nil
}

// reviewAll renews every finding. It holds l.mu only in short turns, and not while it reads the ham.
func (l *Learner) reviewAll() error {
	var junked, open []store.ID
	locked := func(work func(rv *reviewer) error) error {
		l.mu.Lock()
		defer l.mu.Unlock()
		defer func() { l.stats.Store(l.ledger.totals.stats()) }()
		return work(l.reviewer())
	}
	err := locked(func(rv *reviewer) error {
		for _, s := range rv.ledger.spam.list(func(s *spamSample) bool { return s.Origin == label.FromFollow }) {
			junked = append(junked, s.ID)
		}
		open = rv.openToReview(slices.Collect(maps.Keys(rv.ledger.ham)))
		return nil
	})
	const turn = 2000 // samples
	for ids := range slices.Chunk(junked, turn) {
		if err == nil {
			err = locked(func(rv *reviewer) error { return rv.reviewStoredJunk(ids) })
		}
	}
	if err != nil {
		return err
	}

	suspects, err := l.reviewer().suspects(open)
	if err != nil {
		return err
	}
	return locked(func(rv *reviewer) error {
		for id := range rv.ledger.findings.byID {
			if _, isHam := rv.ledger.ham[id]; isHam {
				suspects[id] = true
			}
		}
		return rv.reviewHam(slices.Collect(maps.Keys(suspects)))
	})
}

func (rv *reviewer) reviewStoredJunk(ids []store.ID) error {
	var records []*store.Record
	for _, id := range ids {
		r, err := rv.store.Get(id)
		if err != nil {
			return err
		}
		if isJunked(r) { // still
			records = append(records, r)
		}
	}
	return rv.reviewJunk(records)
}

// suspects returns those of the ham samples that are worth a contest. It needs no lock.
func (rv *reviewer) suspects(ids []store.ID) (map[store.ID]bool, error) {
	suspects := map[store.ID]bool{}
	for _, id := range ids {
		r, err := rv.store.Get(id)
		if err != nil {
			return nil, err
		}
		if r != nil && r.Kind == store.Ham {
			if _, suspicious := rv.doubt(r, false); suspicious {
				suspects[id] = true
			}
		}
	}
	return suspects, nil
}
