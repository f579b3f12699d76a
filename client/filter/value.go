package filter

import (
	"database/sql/driver"
	"encoding/json"
	"math"
	"reflect"
	"strconv"
)

// text returns a single value as text. It returns false for null, for a list, and for whatever
// has no one spelling.
func text(value any) (string, bool) {
	switch v := value.(type) {
	case string:
		return v, true
	case json.Number:
		return string(v), true
	case nil, []any, []string:
		return "", false
	case driver.Valuer:
		return valuerText(v)
	}
	switch v := reflect.ValueOf(value); {
	case v.Kind() == reflect.String:
		return v.String(), true
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool()), true
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10), true
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10), true
	case v.Kind() == reflect.Float64:
		// From 2^53 up, one float stands for several integers, and might pass for somebody else's.
		return strconv.FormatFloat(v.Float(), 'f', -1, 64), math.Abs(v.Float()) < 1<<53
	case v.Kind() == reflect.Pointer && !v.IsNil() && v.Elem().Kind() != reflect.Interface:
		return text(v.Elem().Interface())
	default:
		return "", false
	}
}

// valuerText reads the likes of sql.NullString.
func valuerText(valuer driver.Valuer) (string, bool) {
	if v := reflect.ValueOf(valuer); v.Kind() == reflect.Pointer && v.IsNil() {
		return "", false
	}
	value, err := valuer.Value()
	if _, again := value.(driver.Valuer); err != nil || again {
		return "", false
	}
	return text(value)
}

// operand is a row's value, read as a list.
type operand struct {
	texts []string
	// gaps is set if the list also has an element with no text, such as a null. That element is
	// in no other list.
	gaps bool
}

// readOperand returns false for a null. It may keep the texts in scratch, to spare the heap.
func readOperand(value any, scratch []string) (operand, bool) {
	o := operand{texts: scratch}
	switch list := value.(type) {
	case []string:
		return operand{texts: list}, list != nil
	case []any:
		for _, element := range list {
			o = o.with(element)
		}
		return o, list != nil
	}
	if single, ok := text(value); ok {
		return operand{texts: append(scratch, single)}, true
	}
	list := reflect.ValueOf(value)
	if list.Kind() != reflect.Slice || list.IsNil() || list.Type().Elem().Kind() == reflect.Uint8 {
		return operand{}, false
	}
	for i := range list.Len() {
		o = o.with(list.Index(i).Interface())
	}
	return o, true
}

func (o operand) with(element any) operand {
	if single, ok := text(element); ok {
		return operand{texts: append(o.texts, single), gaps: o.gaps}
	}
	return operand{texts: o.texts, gaps: true}
}
