package ampl

import (
	"errors"
	"strconv"
)

// maxDigits is the number of decimal digits that always fit in a uint64.
const maxDigits = 19

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{
	1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// cacheBits sizes the tables that remember recent numbers. Models repeat a few
// numbers, such as a step length, very many times.
const cacheBits = 8

func cacheSlot(key uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴/φ spreads similar keys
	return key * golden >> (64 - cacheBits)
}

// realCache remembers the values of digits·10^exponent that needed strconv.
type realCache [1 << cacheBits]struct {
	digits   uint64
	exponent int
	value    float64
}

// unusualInteger reads a text integer that has a sign or follows blanks.
func (s *scanner) unusualInteger() int {
	word := s.field()
	n, err := strconv.Atoi(string(word))
	if errors.Is(err, strconv.ErrRange) {
		s.fail("the integer %s is too large", s.found())
	} else if err != nil {
		s.expected("an integer")
	}
	s.pos += len(word)
	return n
}

// decimal reads a text number, correctly rounded.
func (s *scanner) decimal() float64 {
	w, p := s.window, s.pos
	if w[p] == ' ' {
		p++
	}
	sign := 1.0
	if w[p] == '-' {
		sign = -1
		p++
	}
	start, exponent := p, 0
	digits, p := appendDigits(0, w, p)
	count := p - start
	if w[p] == '.' {
		p++
		point := p
		for digits == 0 && w[p] == '0' {
			p++
		}
		count -= p
		digits, p = appendDigits(digits, w, p)
		count, exponent = count+p, point-p
	}
	if w[p] == 'e' && (w[p+1] == '-' || w[p+1] == '+') {
		power, end := appendDigits(0, w, p+2)
		if end == p+2 || end > p+5 {
			return s.unusualDecimal()
		}
		exponent += int(power) * (',' - int(w[p+1])) // '+' and '-' lie on either side of ','
		p = end
	}
	if count == 0 || count > maxDigits || w[p] > ' ' {
		return s.unusualDecimal()
	}
	s.pos = p
	// Two exact operands give a correctly rounded result (Clinger, "How to Read Floating Point Numbers Accurately").
	if digits < 1<<53 && uint(-exponent) < uint(len(exactPowers)) {
		return sign * float64(int64(digits)) / exactPowers[-exponent]
	}
	known := &s.reals[cacheSlot(digits+uint64(exponent))]
	if known.digits != digits || known.exponent != exponent {
		known.digits, known.exponent = digits, exponent
		known.value, _ = strconv.ParseFloat(string(w[start:p]), 64) // well formed; overflow gives infinity
	}
	return sign * known.value
}

// appendDigits extends n by the digits that start at w[p], and returns where they end.
func appendDigits(n uint64, w []byte, p int) (uint64, int) {
	for ; w[p]-'0' < 10; p++ {
		n = n*10 + uint64(w[p]-'0')
	}
	return n, p
}

func (s *scanner) unusualDecimal() float64 {
	word := s.field()
	v, err := strconv.ParseFloat(string(word), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		s.expected("a number")
	}
	s.pos += len(word)
	return s.notNaN(v)
}
