package source

import (
	"strconv"
	"strings"
)

// Suggest returns the known name that word is most likely a slip for, or "" if none
// is near. Letter case is ignored, and ties go to the first in alphabetical order.
func Suggest(word string, known []string) string {
	const longest = 100 // longer words are not typed, and would be slow to compare
	if len(word) > longest {
		return ""
	}
	typed := []rune(strings.ToLower(word))
	// One slip in three characters: with more, unrelated names begin to match.
	best, bestDistance := "", min(len(typed)/3, 3)
	for _, name := range known {
		if name == word || len(name) > longest {
			continue
		}
		candidate := []rune(strings.ToLower(name))
		if max(len(candidate)-len(typed), len(typed)-len(candidate)) > bestDistance {
			continue
		}
		d := distance(typed, candidate)
		if d < bestDistance || d == bestDistance && (best == "" || name < best) {
			best, bestDistance = name, d
		}
	}
	return best
}

// DidYouMean returns Suggest's answer as a hint, or "".
func DidYouMean(word string, known []string) string {
	if name := Suggest(word, known); name != "" {
		return "did you mean " + strconv.Quote(name) + "?"
	}
	return ""
}

// distance counts the insertions, deletions, substitutions and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	n := len(b) + 1
	rows := make([]int, 3*n)
	older, old, row := rows[:n], rows[n:2*n], rows[2*n:]
	for j := range old {
		old[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, old, row = old, row, older
	}
	return old[len(b)]
}
