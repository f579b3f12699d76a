package change

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/tuples"
)

func (Apply) command() string { return "apply" }

func (a Apply) judge(d *draft) error {
	d.inParts = d.Actor.Operator
	return d.apply(a.Manifest)
}

func (Restore) command() string { return "restore" }

func (r Restore) judge(d *draft) error {
	if !d.Actor.Operator {
		return model.Errorf(model.PermissionDenied, "%s can't restore an export: that needs the operator", d.Actor)
	}
	hash := sha256.New()
	for i := range r.Manifest.Entries {
		if err := json.NewEncoder(hash).Encode(&r.Manifest.Entries[i].Entity); err != nil {
			return fmt.Errorf("fingerprinting the export: %w", err)
		}
	}
	d.inParts, d.restoring = true, model.ID(hex.EncodeToString(hash.Sum(nil)))
	if !d.resumesRestore() {
		for _, kind := range model.Kinds {
			for range d.View.Objects(kind) {
				return model.Errorf(model.Invalid, "an export is restored only into an empty store, and this one has %s: start a server on a new data folder, or leave out --restore", kind.Section())
			}
		}
	}
	return d.apply(r.Manifest)
}

// resumesRestore reports whether the store holds the first parts of this very export.
func (d *draft) resumesRestore() bool {
	return d.restoring != "" && slices.Contains(slices.Collect(d.start.Subjects(tuples.BulkChange, tuples.Restoring)), tuples.StampKind.Ref(d.restoring))
}

// progressEvery is how many entries are judged between two reports.
const progressEvery = 1000

func (d *draft) apply(manifest model.Manifest) error {
	d.problems, d.malformed = slices.Clone(manifest.Problems), len(manifest.Problems) > 0
	if len(manifest.Entries) == 0 {
		d.warn("the manifest has no entries: if it is an export, check that the export succeeded")
	}
	declared := d.declare(manifest.Entries)
	d.checkReferences(manifest.Entries, declared)
	entries := d.inOrder(manifest.Entries, declared)
	// What a user's entry needs can't be judged while it names things that don't exist.
	if !d.Actor.Operator && d.malformed {
		return nil
	}
	if !d.Actor.Operator && len(d.problems) > 0 {
		return d.firstUnseen(entries, declared)
	}
	for i, entry := range entries {
		if err := d.applyEntry(entry); err != nil {
			if model.ReasonOf(err) == model.NotFound {
				return err
			}
			return cmp.Or(d.firstUnseen(entries[i+1:], declared), err)
		}
		if len(entries) > progressEvery && ((i+1)%progressEvery == 0 || i+1 == len(entries)) {
			d.request.report(Judging, i+1, len(entries))
		}
	}
	return nil
}

func (d *draft) applyEntry(entry *model.Entry) error {
	if err := d.firstUnseen([]*model.Entry{entry}, nil); err != nil {
		return err
	}
	// The import is asked for even where the type is unchanged, so that a second run changes nothing
	// although the manifest's own list of imports lacks it.
	if d.request.Import && entry.Ref.Kind.Has(model.FieldDatasources) {
		d.mustBe(entry.Ref, imported)
	}
	if !d.Discovers(entry.Ref) {
		return d.put(nil, entry)
	}
	stored, err := d.get(entry.Ref)
	if err != nil {
		return err
	}
	entry = d.keepHidden(stored, *entry)
	if err := d.mayRestate(stored, entry); err != nil {
		return err
	}
	return d.put(stored, entry)
}

// mayRestate keeps an entry from being a way to guess at what the actor can't read. If a value
// that is already there succeeded and any other failed, success would give the value away.
func (d *draft) mayRestate(stored *model.Entity, entry *model.Entry) error {
	if d.Actor.Operator {
		return nil
	}
	if !entry.Ref.Kind.IsPublic() {
		return d.demand("change", entry.Ref, model.View, entry.Ref)
	}
	if len(added(d.Readable(stored.Ref), entry.Stated)) == 0 {
		return nil
	}
	if entry.Ref.Kind == model.Marking || entry.Ref.Kind == model.Ontology {
		return d.demand("change", entry.Ref, model.Manage, entry.Ref)
	}
	return d.demandOperator("change", entry.Ref)
}

func (r Request) report(phase Phase, done, total int) {
	if r.Progress != nil {
		r.Progress(Progress{Phase: phase, Done: done, Total: total})
	}
}
