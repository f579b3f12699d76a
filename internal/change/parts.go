package change

import (
	"slices"

	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/tuples"
)

// maxWriteBytes leaves room under gRPC's 4 MiB for the counter and the metadata.
const maxWriteBytes = 7 << 19

// size is how much of one write some updates take.
type size struct{ updates, bytes int }

func sizeOf(updates ...tuples.Update) size {
	total := size{updates: len(updates)}
	for _, update := range updates {
		const framing = 128
		total.bytes += framing + len(tuples.Escape(update.Resource.ID)) + len(tuples.Escape(update.Subject.ID))
		if update.Delete {
			continue
		}
		total.bytes += len(update.Caveat.Data) + len(update.Caveat.Marking)
		for _, marking := range slices.Concat(update.Caveat.Clauses...) {
			total.bytes += len(marking) + 16
		}
	}
	return total
}

func (s size) plus(other size) size { return size{s.updates + other.updates, s.bytes + other.bytes} }

func (s size) within(limit size) bool { return s.updates <= limit.updates && s.bytes <= limit.bytes }

// effect is what an update does to access.
type effect int

const (
	// narrows can only take access away.
	narrows effect = iota
	// reshapes may do either: a new parent brings other roles, and other markings.
	reshapes
	// widens can only give access.
	widens
)

// parts splits a change that is too large for one write, so that no state between two parts gives
// access that neither the start nor the end gives. First comes all that narrows, with a seal on
// each resource that will be reshaped. That only takes away from the start. Then come the reshaping,
// behind those seals, and the new things, each after what it depends on. Last comes all that widens,
// and the seals are lifted. Every one of those states gives no more than the end.
func (d *draft) parts(limit size) [][]tuples.Update {
	var phases [widens + 1][][]tuples.Update
	for _, e := range d.edits {
		byEffect := [...][]tuples.Update{reshapes: make([]tuples.Update, 0, len(e.updates)), widens: nil}
		stored := map[tuples.Key]tuples.Relationship{}
		for _, relationship := range e.stored {
			stored[relationship.Key] = relationship
		}
		for _, update := range e.updates {
			effect := e.effectOf(update, stored)
			byEffect[effect] = append(byEffect[effect], update)
		}
		if e.needsSeal(byEffect[reshapes]) {
			seal := tuples.Relationship{Key: tuples.Key{Resource: e.ref, Relation: tuples.Sealed, Subject: tuples.Anyone}}
			byEffect[narrows] = slices.Insert(byEffect[narrows], 0, tuples.Update{Relationship: seal})
			byEffect[widens] = append(byEffect[widens], tuples.Update{Relationship: seal, Delete: true})
		}
		// A new thing too large for one part is given its place and its blocks before any grant.
		slices.SortStableFunc(byEffect[reshapes], func(a, b tuples.Update) int { return grantRank(a) - grantRank(b) })
		for effect, unit := range byEffect {
			phases[effect] = append(phases[effect], unit)
		}
	}
	return pack(slices.Concat(phases[:]...), limit)
}

func (e *edit) effectOf(update tuples.Update, stored map[tuples.Key]tuples.Relationship) effect {
	_, gives := update.Relation.ListField()
	old, replaces := stored[update.Key]
	switch relation := update.Relation; {
	case relation == tuples.ImpliedBy:
		gives = true
	case relation == tuples.Guard || relation == tuples.Imported:
		// A guard blocks nothing until a marking is used, and an import grants nothing. Both must be
		// there before anything relies on them.
		return narrows
	case e.before == nil:
		return reshapes // A new thing is written whole.
	case relation == tuples.Marking || relation == tuples.Sealed:
	case !gives:
		return reshapes
	}
	shortens := replaces && model.Member{Expires: old.Expires}.Outlasts(model.Member{Expires: update.Expires})
	if gives == (update.Delete || shortens) {
		return narrows
	}
	return widens
}

// needsSeal reports whether a resource that exists changes in more than its labels.
func (e *edit) needsSeal(reshaping []tuples.Update) bool {
	if e.before == nil || e.before.Sealed || !e.ref.Kind.Has(model.FieldMarkings) || e.ref.Kind.IsPublic() || len(reshaping) == 0 {
		return false
	}
	harmless := slices.Concat(model.LabelFields, model.MemberFields, []model.Field{model.FieldMarkings, model.FieldImports, model.FieldMaxClassification})
	return len(added(harmless, model.ChangedFields(e.before, e.after))) > 0
}

// grantRank puts grants and memberships after all else, but for a new action's submitters: when
// they are not stated, running the manifest again would not bring them.
func grantRank(update tuples.Update) int {
	if _, isList := update.Relation.ListField(); isList && update.Relation != tuples.Submitter && !update.IsLent() {
		return 1
	}
	return 0
}

// pack fills parts with units in order. A unit is split only if no part could hold it.
func pack(units [][]tuples.Update, limit size) [][]tuples.Update {
	var parts, pieces [][]tuples.Update
	var used size
	makeRoom := func(needed size) {
		if len(pieces) > 0 && !used.plus(needed).within(limit) {
			parts, pieces, used = append(parts, distinct(slices.Concat(pieces...))), pieces[:0], size{}
		}
	}
	for _, unit := range units {
		makeRoom(sizeOf(unit...))
		for piece := range slices.Chunk(unit, 1) {
			needed := sizeOf(piece...)
			makeRoom(needed)
			pieces, used = append(pieces, piece), used.plus(needed)
		}
	}
	return append(parts, distinct(slices.Concat(pieces...)))
}
