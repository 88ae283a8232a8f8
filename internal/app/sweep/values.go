package sweep

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/source"
)

// mostFactors bounds a range that multiplies, whose exact fractions grow with each step.
const mostFactors = 1000

// orderHint is for those who write a range as Python does, with the step last.
const orderHint = "; the step goes in the middle, as in 0:0.1:1"

// parseValues expands a list of values and ranges, such as "1,2,5:10".
func parseValues(list string) (values []string, err error) {
	for _, item := range splitList(list) {
		item = strings.TrimSpace(item)
		parts := strings.Split(source.Plain(item), ":")
		_, startsWithNumber := number(parts[0])
		switch {
		case item == "":
			return nil, errors.New("a value is missing")
		case len(parts) > 1 && startsWithNumber:
			more, err := expandRange(parts)
			if err != nil {
				return nil, fmt.Errorf("the range %q %w", source.Abridge(item), err)
			}
			values = append(values, more...)
		case len(item) > 1 && item[0] == '"' && item[len(item)-1] == '"':
			values = append(values, item[1:len(item)-1])
		default:
			values = append(values, item)
		}
		if len(values) > maxCases {
			return nil, errors.New("there are more than " + render.Grouped(maxCases) + " values")
		}
	}
	return values, nil
}

// splitList splits at the commas that are outside brackets and double quotes.
func splitList(list string) (items []string) {
	start, depth, quoted := 0, 0, false
	for i, c := range list {
		switch {
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth = max(0, depth-1)
		case c == ',' && depth == 0:
			items, start = append(items, list[start:i]), i+1
		}
	}
	return append(items, list[start:])
}

// expandRange expands FIRST:LAST, FIRST:STEP:LAST or FIRST:xFACTOR:LAST. It counts in
// exact fractions, so 0:0.1:0.3 ends on 0.3 and neither short of it nor beside it.
func expandRange(parts []string) (values []string, err error) {
	if len(parts) == 2 {
		parts = []string{parts[0], "1", parts[1]}
	}
	stepText, multiplies := strings.CutPrefix(strings.TrimSpace(parts[1]), "x")
	first, step, last := fraction(parts[0]), fraction(stepText), fraction(parts[2])
	if len(parts) > 3 || first == nil || step == nil || last == nil {
		return nil, errors.New("is not FIRST:LAST, FIRST:STEP:LAST or FIRST:xFACTOR:LAST, with plain numbers")
	}
	advance, most := (*big.Rat).Add, maxCases
	if multiplies {
		advance, most = (*big.Rat).Mul, mostFactors
	}
	direction := advance(new(big.Rat), first, step).Cmp(first)
	if direction == 0 || last.Cmp(first) == -direction || multiplies && (step.Sign() <= 0 || first.Sign() != last.Sign()) {
		return nil, errors.New("never gets from its first value to its last" + orderHint)
	}
	tooLong := errors.New("has more than " + render.Grouped(most) + " values")
	if steps := new(big.Rat).Sub(last, first); !multiplies && steps.Quo(steps, step).Cmp(big.NewRat(maxCases, 1)) >= 0 {
		return nil, tooLong
	}
	for v := new(big.Rat).Set(first); v.Cmp(last) != direction; advance(v, v, step) {
		if len(values) == most {
			return nil, tooLong
		}
		f, _ := v.Float64()
		values = append(values, string(result.AppendNumber(nil, f)))
	}
	if len(values) == 1 && first.Cmp(last) != 0 {
		return nil, errors.New("passes its last value in one step" + orderHint)
	}
	return values, nil
}

// number returns the value of a text that is a plain, finite number.
func number(text string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return v, err == nil && vec.IsFinite(v)
}

// fraction returns a decimal number exactly, or nil for any other text.
func fraction(text string) *big.Rat {
	v, ok := number(text)
	if !ok {
		return nil
	}
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(v, 'e', -1, 64))
	return r
}
