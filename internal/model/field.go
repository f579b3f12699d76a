package model

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

// Field is a part of an entity that a manifest can state, under this name. Each role is a field
// of its own.
type Field string

// The fields.
const (
	FieldName              Field = "name"
	FieldDescription       Field = "description"
	FieldContacts          Field = "contacts"
	FieldTags              Field = "tags"
	FieldAttributes        Field = "attributes"
	FieldMembers           Field = "members"
	FieldAppliers          Field = "appliers"
	FieldDeclassifiers     Field = "declassifiers"
	FieldAdmins            Field = "admins"
	FieldRule              Field = "rule"
	FieldDefault           Field = "default"
	FieldRequireProject    Field = "require_project"
	FieldProjectsEnabled   Field = "projects_enabled"
	FieldLegacyModel       Field = "legacy_model"
	FieldParent            Field = "parent"
	FieldOwner             Field = "roles.owner"
	FieldEditor            Field = "roles.editor"
	FieldViewer            Field = "roles.viewer"
	FieldDiscoverer        Field = "roles.discoverer"
	FieldMarkings          Field = "markings"
	FieldClassification    Field = "classification"
	FieldMaxClassification Field = "max_classification"
	FieldImports           Field = "imports"
	FieldOntology          Field = "ontology"
	FieldModel             Field = "model"
	FieldInstallation      Field = "installation"
	FieldDatasources       Field = "datasources"
	FieldPrimaryKey        Field = "primary_key"
	FieldProperties        Field = "properties"
	FieldObjectPolicy      Field = "object_policy"
	FieldPropertyPolicies  Field = "property_policies"
	FieldEnds              Field = "ends"
	FieldEdits             Field = "edits"
	FieldSubmitters        Field = "submitters"
	FieldProjects          Field = "projects"
	FieldStore             Field = "store"
	FieldVersions          Field = "versions"
	FieldProduct           Field = "product"
	FieldVersion           Field = "version"
	FieldInputs            Field = "inputs"
)

// Groups of fields that several kinds share.
var (
	LabelFields = []Field{FieldName, FieldDescription, FieldContacts, FieldTags}
	RoleFields  = []Field{FieldOwner, FieldEditor, FieldViewer, FieldDiscoverer}
)

var (
	fileFields     = slices.Concat([]Field{FieldParent}, RoleFields, []Field{FieldMarkings, FieldClassification})
	resourceFields = slices.Concat([]Field{FieldOntology, FieldModel, FieldInstallation}, fileFields)

	kindFields = map[Kind][]Field{
		User:         labelled(nil, FieldAttributes),
		Group:        labelled(nil, FieldMembers),
		Marking:      labelled(nil, FieldMembers, FieldAppliers, FieldDeclassifiers, FieldAdmins),
		Category:     labelled(nil, FieldRule, FieldMarkings),
		Ontology:     labelled(RoleFields, FieldDefault, FieldRequireProject, FieldProjectsEnabled, FieldLegacyModel),
		Project:      labelled(RoleFields, FieldMarkings, FieldClassification, FieldMaxClassification, FieldImports),
		Folder:       labelled(fileFields[:len(fileFields)-1]),
		Datasource:   labelled(fileFields),
		Store:        labelled(fileFields),
		ObjectType:   labelled(resourceFields, FieldDatasources, FieldPrimaryKey, FieldProperties, FieldObjectPolicy, FieldPropertyPolicies),
		LinkType:     labelled(resourceFields, FieldEnds, FieldDatasources),
		ActionType:   labelled(resourceFields, FieldEdits, FieldSubmitters),
		Portfolio:    labelled(RoleFields, FieldProjects),
		Product:      labelled(nil, FieldStore, FieldVersions),
		Installation: labelled(nil, FieldProduct, FieldVersion, FieldParent, FieldOntology, FieldInputs),
	}
)

func labelled(shared []Field, own ...Field) []Field { return slices.Concat(LabelFields, shared, own) }

// Fields lists the fields that things of this kind have, in the order in which they are printed.
// Don't modify the result.
func (k Kind) Fields() []Field { return kindFields[k] }

// Has reports whether things of this kind have the field.
func (k Kind) Has(field Field) bool { return slices.Contains(kindFields[k], field) }

// Role returns the role whose grants the field lists, if it lists any.
func (f Field) Role() (Role, bool) {
	role, ok := strings.CutPrefix(string(f), "roles.")
	if !ok {
		return "", false
	}
	return Role(role), true
}

// fieldIndex finds a field in Entity by its JSON name, so that the struct is the only list of them.
var fieldIndex = func() map[Field]int {
	index := map[Field]int{}
	for field := range reflect.TypeFor[Entity]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		index[Field(name)] = field.Index[0]
	}
	return index
}()

func (f Field) in(e *Entity) reflect.Value {
	if list := e.List(f); list != nil {
		return reflect.ValueOf(list).Elem()
	}
	return reflect.ValueOf(e).Elem().Field(fieldIndex[f])
}

// Copy gives to the value that the field has in from.
func (f Field) Copy(to, from *Entity) { f.in(to).Set(f.in(from)) }

// IsEmpty reports whether the field has no value in e.
func (f Field) IsEmpty(e *Entity) bool {
	value := f.in(e)
	if kind := value.Kind(); kind == reflect.Slice || kind == reflect.Map {
		return value.Len() == 0
	}
	return value.IsZero()
}

// Text writes the field's value on one line, for plans and the audit trail. It is "" for none.
func (f Field) Text(e *Entity) string {
	if f.IsEmpty(e) {
		return ""
	}
	value := f.in(e).Interface()
	if members, ok := value.(Members); ok {
		texts := make([]string, len(members))
		for i, member := range members {
			texts[i] = member.String()
		}
		value = texts
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err.Error()
	}
	return strings.TrimSpace(text.String())
}

// Differs reports whether the field has different values in two normal entities.
func (f Field) Differs(a, b *Entity) bool {
	if emptyA, emptyB := f.IsEmpty(a), f.IsEmpty(b); emptyA || emptyB {
		return emptyA != emptyB
	}
	// The JSON settles it where only a nil list and an empty one differ, somewhere inside.
	return !reflect.DeepEqual(f.in(a).Interface(), f.in(b).Interface()) && f.Text(a) != f.Text(b)
}

// ChangedFields lists the fields that differ between two normal states of one thing.
func ChangedFields(before, after *Entity) []Field {
	var changed []Field
	for _, field := range after.Ref.Kind.Fields() {
		if field.Differs(before, after) {
			changed = append(changed, field)
		}
	}
	return changed
}
