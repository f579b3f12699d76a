package rpc

import (
	"bytes"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/ontogate/ontogate/internal/server/input"
)

// maxNesting is far past the deepest row condition, even written as a Struct.
const maxNesting = 200

func asMessage(value any) (proto.Message, error) {
	message, ok := value.(proto.Message)
	if !ok {
		return nil, fmt.Errorf("%T is not a Protobuf message", value)
	}
	return message, nil
}

// binaryCodec is Protobuf, read within limits.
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
	return asBinary.decodeOrDefer(data, value)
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

func (jsonCodec) Unmarshal(data []byte, value any) error { return asJSON.decodeOrDefer(data, value) }

func (e encoding) decode(data []byte, request proto.Message) error {
	if e == asJSON {
		return protojson.UnmarshalOptions{RecursionLimit: maxNesting}.Unmarshal(data, request)
	}
	return proto.UnmarshalOptions{RecursionLimit: maxNesting}.Unmarshal(data, request)
}

// count counts the values in an encoded request, until there are too many. It leaves malformed
// input for the decoder to report.
func (e encoding) count(data []byte, request proto.Message) int {
	if e == asJSON {
		return countTokens(data)
	}
	return countFields(data, request.ProtoReflect().Descriptor(), maxNesting)
}

func countFields(data []byte, message protoreflect.MessageDescriptor, depth int) int {
	count := 0
	for len(data) > 0 && count <= input.MaxValues {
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

func countTokens(data []byte) int {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true))
	for count := range input.MaxValues + 1 {
		if _, err := decoder.ReadToken(); err != nil {
			return count
		}
	}
	return input.MaxValues + 1
}
