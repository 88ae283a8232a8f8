package lang

import "github.com/malm-solver/malm/internal/input/table"

type nodeKind uint8

const (
	numberNode nodeKind = iota
	nameNode
	columnNode // word.args[0]
	indexNode  // args[0][args[1:]]
	primeNode  // args[0]'
	callNode   // args[0](args[1:])
	negateNode
	powerNode
	sideNode  // args[0]+ or args[0]-, as link says
	listNode  // [args]
	rangeNode // word in args[0]..args[1] by args[2] if args[3]; word may be nil

	// Chains of any length, from the loosest binding to the tightest. They keep a long
	// sum from becoming a deep tree.
	orNode
	andNode
	compareNode
	sumNode
	productNode
)

// node is a piece of an expression.
type node struct {
	kind   nodeKind
	link   tokenKind // the operator before it, in a chain
	at     offset
	number float64
	word   *word
	args   []node
}

func literal(number float64, at offset) node { return node{kind: numberNode, at: at, number: number} }

// root returns the name at the head of a reference such as x[i]'(0), or nil.
func (n *node) root() *word {
	for n.kind == indexNode || n.kind == primeNode || n.kind == callNode {
		n = &n.args[0]
	}
	return n.word
}

// isFiltered reports whether a range has a condition.
func (n *node) isFiltered() bool { return n.args[3].kind != numberNode || n.args[3].number == 0 }

// listDepth returns how deeply the first entry of a list is nested in lists.
func (n *node) listDepth() (depth int) {
	for ; n.kind == listNode; n = &n.args[0] {
		depth++
	}
	return depth
}

// walk visits n and all within it but the headings of columns, and returns how deeply they nest.
func (n *node) walk(visit func(*node)) (nesting int) {
	visit(n)
	for i := 0; i < len(n.args) && n.kind != columnNode; i++ {
		nesting = max(nesting, n.args[i].walk(visit))
	}
	return nesting + 1
}

// The statements. Each is built as soon as it is parsed, and then dropped.
type (
	statement any

	// declaration is one name of a statement that starts with param, let, var, state,
	// control or time.
	declaration struct {
		kind                       symbolKind
		name                       token
		ranges                     []node
		parameters                 []token // of a function
		value, lower, upper, guess *node
		hold                       *node
		times                      []node // of the time: those that it lists, or one array of them
	}

	dataStatement struct {
		name, file token
		decimal    byte
		sheet      string
		unit       table.Unit // of dates and clock times
	}

	objective struct {
		at       offset
		maximize bool
		body     node
	}

	constraint struct {
		at, end offset
		label   *word    // may be nil
		ranges  []node   // those of its blocks, then its own
		windows []window // of its blocks
		sides   []node   // two or more, linked by =, <= or >=
		omega   *node
	}
)

// symbolKind is the sort of thing that a name stands for.
type symbolKind uint8

const (
	undeclared symbolKind = iota
	paramSymbol
	letSymbol
	varSymbol
	stateSymbol
	controlSymbol
	timeSymbol
	dataSymbol
	indexSymbol
	functionSymbol
	argumentSymbol
)

// String returns the keyword that declares a symbol of the kind.
func (k symbolKind) String() string {
	return [...]string{"", "param", "let", "var", "state", "control", "time", "data", "index", "let", "argument"}[k]
}

// noun returns the kind as a message names it.
func (k symbolKind) noun() string {
	return [...]string{"", "a param", "a let", "a variable", "a state", "a control", "the time", "a table", "an index", "a function", "an argument"}[k]
}

// declares returns the kind of symbol that a keyword declares.
func declares(keyword string) symbolKind {
	for k := paramSymbol; k <= dataSymbol; k++ {
		if k.String() == keyword {
			return k
		}
	}
	return undeclared
}
