package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// number is a JSON number, or null for NaN.
type number float64

// UnmarshalJSON implements json.Unmarshaler.
func (n *number) UnmarshalJSON(data []byte) error {
	v, err := strconv.ParseFloat(string(data), 64)
	if string(data) == "null" {
		v = math.NaN()
	} else if err != nil {
		return fmt.Errorf("%.40s is not a finite number or null", data)
	}
	*n = number(v)
	return nil
}

func floats(numbers []number) []float64 {
	if numbers == nil {
		return nil
	}
	values := make([]float64, len(numbers))
	for i, n := range numbers {
		values[i] = float64(n)
	}
	return values
}

// ordered is a JSON object of numbers, or of lists of them, that keeps its members' order.
type ordered[T number | []number] struct {
	present bool
	names   []string
	values  []T
}

const jsonSpace = " \t\r\n"

// UnmarshalJSON implements json.Unmarshaler. It is given valid JSON, and so can cut the
// members apart with less work than json.Decoder.
func (o *ordered[T]) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if data[0] != '{' {
		return fmt.Errorf(`want values by name, as in {"x": 1}, but found %.40s`, data)
	}
	o.present = true
	for rest := bytes.TrimLeft(data[1:], jsonSpace); rest[0] != '}'; {
		var key, value []byte
		key, rest = cutValue(rest)
		value, rest = cutValue(rest)
		name := string(key[1 : len(key)-1])
		if bytes.IndexByte(key, '\\') >= 0 {
			name = unescape(key)
		}
		o.names, o.values = append(o.names, name), append(o.values, *new(T))
		if err := decodeNumbers(value, &o.values[len(o.values)-1]); err != nil {
			return fmt.Errorf("the value of %q: %w", name, err)
		}
	}
	return nil
}

func unescape(quoted []byte) (s string) {
	_ = json.Unmarshal(quoted, &s) // it is a valid string
	return s
}

func decodeNumbers(data []byte, into any) error {
	if n, ok := into.(*number); ok {
		return n.UnmarshalJSON(data)
	}
	if data[0] != '[' {
		return errors.New("want a list of numbers")
	}
	return json.Unmarshal(data, into)
}

// cutValue cuts a key or a value off the inside of a valid object, with the colon or
// comma that follows it. The closing brace stays.
func cutValue(data []byte) (value, rest []byte) {
	depth, quoted := 0, false
	for i := 0; ; i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case depth == 0 && (c == ':' || c == ',' || c == '}'):
			return bytes.TrimRight(data[:i], jsonSpace), bytes.TrimLeft(data[i:], ":,"+jsonSpace)
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
}
