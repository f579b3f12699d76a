package catalog

import (
	"github.com/ontogate/ontogate/internal/mirror"
	"github.com/ontogate/ontogate/internal/model"
)

// Export lists everything but service tokens, by kind and then by ID. An empty field is left out
// wherever creation would leave it empty too.
func Export(v mirror.View) ([]model.Entry, error) {
	var entries []model.Entry
	for _, kind := range model.Kinds {
		entities, err := getAll(v, kind)
		if err != nil {
			return nil, err
		}
		for _, entity := range entities {
			// Whatever is sealed is half changed, and an export of it would restore it unsealed.
			if entity.Sealed {
				return nil, model.Errorf(model.Conflict, "a large manifest is partly applied to %s: wait for it, or apply it again, and then export", entity.Ref)
			}
			entries = append(entries, Terse(entity))
		}
	}
	return entries, nil
}

// Terse is the shortest entry that creates e.
func Terse(e model.Entity) model.Entry {
	whole := model.Whole(e)
	return whole.Only(func(field model.Field) bool {
		switch field {
		case model.FieldSubmitters, model.FieldRequireProject, model.FieldProjectsEnabled:
			return true
		case model.FieldMaxClassification:
			return e.IsGoverned()
		default:
			return !field.IsEmpty(&e)
		}
	})
}
