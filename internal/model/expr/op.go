package expr

import "math"

// Op is the operation of a node.
type Op uint8

// The operations, grouped by their operands. Comparisons and logical operations
// give 1 for true and 0 for false, and take any nonzero operand as true.
const (
	Const Op = iota
	Var
	Param

	Neg
	Abs
	Floor
	Ceil
	Not
	Sqrt
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Asinh
	Acosh
	Atanh

	Add
	Sub
	Mul
	Div
	Pow
	Rem
	Atan2
	Min
	Max
	Less
	LessEq
	Equal
	And
	Or

	Sum // any number of operands
	If  // condition, then, else; the branch not taken may be undefined

	Call // of a Function
)

// IsLeaf reports whether op has no operands.
func (op Op) IsLeaf() bool { return op <= Param }

// IsUnary reports whether op has one operand.
func (op Op) IsUnary() bool { return op >= Neg && op < Add }

// IsBinary reports whether op has two operands.
func (op Op) IsBinary() bool { return op >= Add && op < Sum }

// String returns the name of op as a model would write it.
func (op Op) String() string { return operations[op].name }

// Apply returns the value of a unary or binary op. A unary op ignores b.
func (op Op) Apply(a, b float64) float64 {
	if op.IsUnary() {
		return operations[op].unary(a)
	}
	return operations[op].binary(a, b)
}

var operations = [...]struct {
	name   string
	unary  func(a float64) float64
	binary func(a, b float64) float64
}{
	Const:  {name: "constant"},
	Var:    {name: "variable"},
	Param:  {name: "parameter"},
	Neg:    {name: "-", unary: func(a float64) float64 { return -a }},
	Abs:    {name: "abs", unary: math.Abs},
	Floor:  {name: "floor", unary: math.Floor},
	Ceil:   {name: "ceil", unary: math.Ceil},
	Not:    {name: "not", unary: func(a float64) float64 { return truth(a == 0) }},
	Sqrt:   {name: "sqrt", unary: math.Sqrt},
	Exp:    {name: "exp", unary: math.Exp},
	Log:    {name: "log", unary: math.Log},
	Log10:  {name: "log10", unary: math.Log10},
	Sin:    {name: "sin", unary: math.Sin},
	Cos:    {name: "cos", unary: math.Cos},
	Tan:    {name: "tan", unary: math.Tan},
	Asin:   {name: "asin", unary: math.Asin},
	Acos:   {name: "acos", unary: math.Acos},
	Atan:   {name: "atan", unary: math.Atan},
	Sinh:   {name: "sinh", unary: math.Sinh},
	Cosh:   {name: "cosh", unary: math.Cosh},
	Tanh:   {name: "tanh", unary: math.Tanh},
	Asinh:  {name: "asinh", unary: math.Asinh},
	Acosh:  {name: "acosh", unary: math.Acosh},
	Atanh:  {name: "atanh", unary: math.Atanh},
	Add:    {name: "+", binary: func(a, b float64) float64 { return a + b }},
	Sub:    {name: "-", binary: func(a, b float64) float64 { return a - b }},
	Mul:    {name: "*", binary: func(a, b float64) float64 { return a * b }},
	Div:    {name: "/", binary: func(a, b float64) float64 { return a / b }},
	Pow:    {name: "^", binary: math.Pow},
	Rem:    {name: "rem", binary: math.Mod},
	Atan2:  {name: "atan2", binary: math.Atan2},
	Min:    {name: "min", binary: math.Min},
	Max:    {name: "max", binary: math.Max},
	Less:   {name: "<", binary: func(a, b float64) float64 { return truth(a < b) }},
	LessEq: {name: "<=", binary: func(a, b float64) float64 { return truth(a <= b) }},
	Equal:  {name: "==", binary: func(a, b float64) float64 { return truth(a == b) }},
	And:    {name: "and", binary: func(a, b float64) float64 { return truth(a != 0 && b != 0) }},
	Or:     {name: "or", binary: func(a, b float64) float64 { return truth(a != 0 || b != 0) }},
	Sum:    {name: "sum"},
	If:     {name: "if"},
	Call:   {name: "call"},
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
