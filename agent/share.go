package agent

import "wearline/features"

// storage says how an asset's state in the store stands to the one in memory.
type storage struct {
	// replayable says that the stored one, its progress and the observations since would make it again.
	replayable bool
	// progressed says that it has such progress, which the next checkpoint is to take in.
	progressed bool
	deferred   int     // commits in a row that have passed over a change
	age        float64 // that it has
}

// mostDeferred is how many commits in a row may pass over an asset that has aged, but has no new record.
const mostDeferred = 6

// A share is one asset's part of a commit.
type share struct {
	asset   *asset
	life    life
	whole   bool // else only its progress is stored
	records []pending
}

// share takes the asset's waiting records, and its state if that is wanted whole or has to be.
// It returns nil if there is nothing to store.
func (a *asset) share(whole bool) (s *share, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.onTrial || !a.changed && (!whole || !a.stored.progressed) {
		return nil, nil
	}
	if a.stored.deferred++; !whole && a.live() && len(a.waiting) == 0 && a.stored.deferred <= mostDeferred {
		return nil, nil
	}
	// A battery ages only as a discharge ends, and an earlier state would end that one again.
	discharged := a.config.Spec.Kind == features.Battery && a.life.Age != a.stored.age
	s = &share{asset: a, life: a.life, whole: whole || !a.stored.replayable || discharged, records: a.waiting}
	if a.extractor != nil {
		s.life.Operating = a.extractor.Operating()
	}
	if s.whole {
		if err = a.trackers.save(&s.life); err == nil && a.extractor != nil {
			s.life.Extractor, err = a.extractor.MarshalBinary()
		}
	}
	a.waiting, a.changed, a.stored = nil, false, storage{replayable: a.live(), progressed: !s.whole, age: a.life.Age}
	return s, err
}

// settle tells the asset how the commit went.
func (s *share) settle(stored bool) {
	a := s.asset
	a.mu.Lock()
	defer a.mu.Unlock()
	if stored {
		a.life.Latest, a.life.LatestSeq = s.life.Latest, s.life.LatestSeq
		return
	}
	a.waiting, a.changed, a.stored = append(s.records, a.waiting...), true, storage{}
}
