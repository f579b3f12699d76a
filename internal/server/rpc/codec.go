package rpc

import (
	"bytes"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

const (
	// maxValues bounds the values in one request. Two bytes on the wire can take a hundred once
	// decoded, so the limit on bytes alone doesn't bound memory.
	maxValues = 250_000
	// maxNesting is far past the deepest row condition, even written as a Struct.
	maxNesting = 200
)

var errTooManyValues = fmt.Errorf("the request holds more than %d values", maxValues)

func asMessage(value any) (proto.Message, error) {
	message, ok := value.(proto.Message)
	if !ok {
		return nil, fmt.Errorf("%T is not a Protobuf message", value)
	}
	return message, nil
}

// binaryCodec is Protobuf with limits.
type binaryCodec struct{}

func (binaryCodec) Name() string { return "proto" }

func (c binaryCodec) Marshal(value any) ([]byte, error) { return c.MarshalAppend(nil, value) }

func (binaryCodec) MarshalAppend(buffer []byte, value any) ([]byte, error) {
	message, err := asMessage(value)
	if err != nil {
		return nil, err
	}
	return proto.MarshalOptions{}.MarshalAppend(buffer, message)
}

func (binaryCodec) Unmarshal(data []byte, value any) error {
	message, err := asMessage(value)
	if err != nil {
		return err
	}
	if len(data) > 2*maxValues && countFields(data, message.ProtoReflect().Descriptor(), maxNesting) > maxValues {
		return errTooManyValues
	}
	return proto.UnmarshalOptions{RecursionLimit: maxNesting}.Unmarshal(data, message)
}

// countFields counts the fields in an encoded message, and those inside them, until there are too
// many. It leaves malformed input for the decoder to report.
func countFields(data []byte, message protoreflect.MessageDescriptor, depth int) int {
	count := 0
	for len(data) > 0 && count <= maxValues {
		number, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			break
		}
		count++
		if field := message.Fields().ByNumber(number); field != nil && field.Message() != nil && kind == protowire.BytesType && depth > 0 {
			_, _, tag := protowire.ConsumeTag(data)
			inner, _ := protowire.ConsumeBytes(data[tag:])
			count += countFields(inner, field.Message(), depth-1)
		}
		data = data[size:]
	}
	return count
}

// jsonCodec differs from Connect's own in two ways. It refuses an unknown field, since ignoring a
// misspelt dryRun or asUser would make a real change as the operator. And it writes "allowed": false.
type jsonCodec string

func (c jsonCodec) Name() string { return string(c) }

func (jsonCodec) Marshal(value any) ([]byte, error) {
	message, err := asMessage(value)
	if err != nil {
		return nil, err
	}
	return protojson.MarshalOptions{EmitDefaultValues: true}.Marshal(message)
}

func (jsonCodec) Unmarshal(data []byte, value any) error {
	message, err := asMessage(value)
	if err != nil {
		return err
	}
	if len(data) > 2*maxValues && hasTooManyTokens(data) {
		return errTooManyValues
	}
	return protojson.UnmarshalOptions{RecursionLimit: maxNesting}.Unmarshal(data, message)
}

func hasTooManyTokens(data []byte) bool {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true))
	for range maxValues {
		if _, err := decoder.ReadToken(); err != nil {
			return false
		}
	}
	return true
}
