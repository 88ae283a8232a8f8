package ampl

import (
	"encoding/binary"
	"errors"
	"strconv"
)

// The numbers of decimal digits that always fit in a uint64, and exactly in a float64.
const maxDigits, exactDigits = 19, 15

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
	start := s.pos
	if s.window[start] == ' ' {
		start++
	}
	v, end := s.reals.parse(s.window, start)
	if end == 0 || s.window[end] > ' ' {
		return s.unusualDecimal()
	}
	s.pos = end
	return v
}

// usualEntry looks at a text line that is just an index, a space and a finite number,
// as most lines are. It returns where the next line starts, or 0 for any other line.
func (s *scanner) usualEntry() (i uint64, v float64, next int) {
	w, start := s.window, s.pos
	if s.binary || start >= len(w) {
		return 0, 0, 0
	}
	i, p := appendDigits(0, w, start)
	if p == start || p-start > maxDigits || w[p] != ' ' {
		return 0, 0, 0
	}
	if digit := w[p+1] - '0'; digit < 10 && w[p+2] == '\n' {
		return i, float64(digit), p + 3
	}
	if v, p = s.reals.parse(w, p+1); p == 0 || w[p] != '\n' {
		return 0, 0, 0
	}
	return i, v, p + 1
}

// parse returns the number that starts at w[p], and its end. The end is 0 if the number
// is unusual: malformed, written in a rare way, very long or very large.
func (c *realCache) parse(w []byte, p int) (float64, int) {
	sign := 1.0
	if w[p] == '-' {
		sign = -1
		p++
	}
	start, exponent := p, 0
	digits, p := appendDigits(0, w, p)
	if w[p] == '\n' && uint(p-start-1) < exactDigits {
		return sign * float64(int64(digits)), p
	}
	count := p - start
	if w[p] == '.' {
		p++
		point := p
		for digits == 0 && w[p] == '0' {
			p++
		}
		count -= p
		digits, p = appendManyDigits(digits, w, p)
		count, exponent = count+p, point-p
	}
	if w[p] == 'e' && (w[p+1] == '-' || w[p+1] == '+') {
		power, end := appendDigits(0, w, p+2)
		if end == p+2 || end > p+4 {
			return 0, 0
		}
		exponent += int(power) * (',' - int(w[p+1])) // '+' and '-' lie on either side of ','
		p = end
	}
	if count == 0 || count > maxDigits {
		return 0, 0
	}
	// Two exact operands give a correctly rounded result (Clinger, "How to Read Floating Point Numbers Accurately").
	if digits < 1<<53 && uint(-exponent) < uint(len(exactPowers)) {
		return sign * float64(int64(digits)) / exactPowers[-exponent], p
	}
	known := &c[cacheSlot(digits+uint64(exponent))]
	if known.digits != digits || known.exponent != exponent {
		known.digits, known.exponent = digits, exponent
		known.value, _ = strconv.ParseFloat(string(w[start:p]), 64) // well formed, and below 10¹¹⁸
	}
	return sign * known.value, p
}

// appendManyDigits is appendDigits for long runs: it takes eight digits at a time while it can.
func appendManyDigits(n uint64, w []byte, p int) (uint64, int) {
	const each = 0x0101010101010101
	for ; p+8 <= len(w); p += 8 {
		x := binary.LittleEndian.Uint64(w[p:]) ^ each*'0'
		if (x|(x+each*(0x80-10)))&(each*0x80) != 0 {
			break
		}
		// Join neighbours into numbers of two, four and eight digits.
		x = (x*10 + x>>8) & 0x00ff00ff00ff00ff
		x = (x*100 + x>>16) & 0x0000ffff0000ffff
		n = n*1e8 + (x*1e4+x>>32)&0xffffffff
	}
	return appendDigits(n, w, p)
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
