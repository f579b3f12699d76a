package foundry

import (
	"slices"
	"strings"

	"github.com/ontogate/ontogate/internal/model"
)

// objectType is an object type as exported, before it is known what can be carried over.
type objectType struct {
	model.Entity
	// keys are the export's own names for Properties, in the same order.
	keys []string
	// homes gives, by key, the datasource that each property is read from.
	homes map[string]model.ID
	// guarded holds the keys of properties that have security of their own.
	guarded map[string]bool
	// derived holds the keys of properties that are computed from linked objects.
	derived map[string]bool
	// accounted holds the keys of properties that some datasource of a known sort provides.
	accounted map[string]bool
	// unknownSource is set if a datasource is of a sort that isn't known.
	unknownSource bool
	// rowRule describes what limits which objects a user sees, if anything does.
	rowRule string
	// taken holds the IDs of Properties.
	taken map[model.PropertyID]bool
}

func newObjectType(e model.Entity) *objectType {
	return &objectType{
		Entity: e, homes: map[string]model.ID{}, taken: map[model.PropertyID]bool{},
		guarded: map[string]bool{}, derived: map[string]bool{}, accounted: map[string]bool{},
	}
}

func (im *importer) addObject(o *objectType) {
	if earlier := im.objects[o.Ref.ID]; earlier != nil {
		o.rowRule = first(o.rowRule, earlier.rowRule)
		if len(earlier.guarded) > len(o.guarded) {
			earlier.rowRule, o = o.rowRule, earlier
		}
	}
	im.objects[o.Ref.ID] = o
}

// addProperty gives a property the first of some names that is a good ID and still free.
func (im *importer) addProperty(o *objectType, key, name string, dataType value, ids ...string) model.PropertyID {
	typeName, content := dataType.variant()
	if typeName == "array" {
		typeName = first(content.at("subtype").variantName(), "unknown") + "[]"
	}
	if strings.TrimSuffix(typeName, "[]") == "marking" {
		o.rowRule = "the mandatory control property " + model.Quote(first(name, key))
	}
	for _, text := range ids {
		if id, err := model.ParseID(text); err == nil && !o.taken[model.PropertyID(id)] {
			property := model.Property{ID: model.PropertyID(id), Name: name, Type: typeName}
			o.Properties, o.keys, o.taken[property.ID] = append(o.Properties, property), append(o.keys, key), true
			return property.ID
		}
	}
	im.notef("%s: the property %s is left out, since it has no name that can be an ID", label(&o.Entity), model.Quote(key))
	return ""
}

// backingRID finds the Foundry resource behind a datasource of a known sort.
func backingRID(content value) string {
	return first(content.at("datasetRid").text(), content.at("tableRid").text(), content.at("streamRid").text(),
		content.at("streamLocator", "streamLocatorRid").text(), content.at("directSourceRid").text(), content.at("editsOnlyRid").text())
}

var (
	// tables are the sorts of datasource whose permissions are those of one resource.
	tables = []string{"dataset", "datasetV2", "datasetV3", "stream", "streamV2", "table", "direct", "editsOnly"}
	// attachments hold what a property only points at.
	attachments = map[string]string{"media": "media set", "mediaSetView": "media set", "timeSeries": "time series", "geotimeSeries": "geotime series"}
)

func isRestricted(sort string) bool { return strings.Contains(strings.ToLower(sort), "restricted") }

// addDatasource reads one of a type's datasources. Wrapper has its RID, and definition its sort.
func (im *importer) addDatasource(o *objectType, wrapper, definition value, primaryKeys []string) {
	sort, content := definition.variant()
	keys := slices.Concat(content.at("propertyMapping").names(), content.at("properties").names())
	id, err := model.ParseID(first(backingRID(content), wrapper.at("rid").text()))
	switch {
	case isRestricted(sort):
		o.rowRule = "the restricted view " + model.Quote(first(content.at("restrictedViewRid").text(), wrapper.at("rid").text()))
	case wrapper.at("dataSecurity").holdsAnything():
		o.rowRule = "markings on its rows"
	case attachments[sort] != "":
		im.notef("%s: its %s is left out, so Ontogate guards the property that points at it and not the content", label(&o.Entity), attachments[sort])
	case sort == "derived":
		_, derivation := content.at("definition").variant()
		keys = derivation.at("propertyTypeMapping").names()
		mark(o.derived, keys)
		im.notef("%s: how its derived properties are computed is left out, so they are guarded as its own data", label(&o.Entity))
	case slices.Contains(tables, sort) && err == nil:
		o.Datasources = append(o.Datasources, id)
		for _, key := range keys {
			if o.homes[key] == "" {
				o.homes[key] = id
			}
		}
		o.addSecurityGroups(content.at("propertySecurityGroups"), primaryKeys)
	default:
		o.unknownSource = true
		im.notef("%s: a datasource of the unknown sort %s is left out, with the properties that only it provides", label(&o.Entity), model.Quote(sort))
		return
	}
	mark(o.accounted, keys)
}

// addSecurityGroups reads Foundry's object and property security policies. The group that has
// the primary key decides which objects are seen at all.
func (o *objectType) addSecurityGroups(groups value, primaryKeys []string) {
	if groups.holdsAnything() && groups.at("groups").size() == 0 {
		o.rowRule = "a security policy"
	}
	for _, group := range groups.at("groups").pairs() {
		sort, security := group.at("security").variant()
		policy := security.at("viewPolicy")
		open := sort == "granular" && !policy.at("additionalMandatory").holdsAnything() && isTrue(policy.at("granularPolicyCondition"))
		keys := group.at("properties").names()
		switch {
		case open:
		case len(keys) == 0 || len(primaryKeys) != 1 || slices.Contains(keys, primaryKeys[0]) || group.at("type").variantName() == "primaryKey":
			o.rowRule = "an object security policy"
		default:
			mark(o.guarded, keys)
		}
	}
}

func isTrue(condition value) bool {
	sort, content := condition.variant()
	return sort == "true" || (sort == "and" && content.at("conditions").isSet() && !content.at("conditions").holdsAnything())
}

func mark(set map[string]bool, keys []string) {
	for _, key := range keys {
		set[key] = true
	}
}

// settle decides the type's datasources and properties. Without a datasource or a policy nobody
// has view_objects, which is how a type is closed. AnyGuarded says whether the export has data
// that is closed, which a derived property could give away.
func (im *importer) settle(o *objectType, anyGuarded bool) {
	o.Datasources = distinct(o.Datasources)
	if o.PrimaryKey == "" && len(o.Properties) > 0 {
		im.notef("%s gets no primary key, since the export names none of its properties as one", label(&o.Entity))
	}
	switch {
	case o.rowRule != "":
		im.notef("%s has row-level rules that can't be carried over (%s): it gets no datasource, so nobody sees its objects until you give it one and an object policy",
			label(&o.Entity), o.rowRule)
		o.Datasources = nil
		return
	case len(o.Datasources) == 0:
		im.notef("%s has no dataset in the export: nobody sees its objects until you give it a datasource", label(&o.Entity))
		return
	}
	var kept []model.Property
	var dropped []model.PropertyID
	for i, property := range o.Properties {
		key := o.keys[i]
		unsafe := o.guarded[key] || (o.unknownSource && !o.accounted[key]) || (anyGuarded && (o.derived[key] || !o.accounted[key]))
		if unsafe && property.ID != o.PrimaryKey {
			dropped = append(dropped, property.ID)
			continue
		}
		if o.homes[key] != o.Datasources[0] {
			property.Datasource = o.homes[key]
		}
		kept = append(kept, property)
	}
	if o.Properties = kept; len(dropped) > 0 {
		im.notef("%s: the security of %s can't be carried over, so they are left out of its properties and never shown", label(&o.Entity), model.JoinAnd(dropped))
	}
}

// distinct drops repeats and keeps the order.
func distinct[T comparable](values []T) []T {
	seen := map[T]bool{}
	return slices.DeleteFunc(values, func(v T) bool {
		repeated := seen[v]
		seen[v] = true
		return repeated
	})
}
