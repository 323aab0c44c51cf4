package main

import (
	"crypto/sha256"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"github.com/dumpcheck/dumpcheck/ci/internal/mutants/mutant"
)

// A Kind is a family of mistakes.
type Kind string

const (
	bound      Kind = "bound"
	condition  Kind = "condition"
	arithmetic Kind = "arithmetic"
	dropped    Kind = "dropped check"
	byteOrder  Kind = "byte order"
)

// A Key names a mutant for as long as its function stays as it is.
type Key string

// A Mutant is one mistake in one place.
type Mutant struct {
	mutant.ID
	Key
	Kind
	Line int
	// Change says in Go what the code is, and what the mutant makes of it.
	Change string
}

// A swap names the function of package mutant that stands for an operator, and the operator
// that it puts in its place.
type swap struct {
	function string
	wrong    token.Token
}

var (
	bounds = map[token.Token]swap{
		token.LSS: {"Less", token.LEQ}, token.LEQ: {"AtMost", token.LSS}, token.GTR: {"More", token.GEQ}, token.GEQ: {"AtLeast", token.GTR},
	}
	operations = map[token.Token]swap{
		token.ADD: {"Add", token.SUB}, token.SUB: {"Subtract", token.ADD},
		token.MUL: {"Multiply", token.QUO}, token.QUO: {"Divide", token.MUL}, token.REM: {"Remainder", token.QUO},
		token.AND: {"And", token.OR}, token.OR: {"Or", token.AND}, token.XOR: {"Xor", token.OR}, token.AND_NOT: {"Clear", token.AND},
		token.SHL: {"Left", token.SHR}, token.SHR: {"Right", token.SHL},
	}
)

// A mutator puts a switch at each place of a file where a mistake can be made.
type mutator struct {
	rewriter
	name     string // of the file, from the top of the module
	variable string // that holds its switches
	info     *types.Info
	mutants  []Mutant

	declaration ast.Node
	earlier     int // the mutants of other declarations
}

// mutate returns the new source of the file.
func (m *mutator) mutate(syntax *ast.File) []byte {
	for _, m.declaration = range syntax.Decls {
		m.earlier = len(m.mutants)
		var path []ast.Node
		var endings []string
		ast.Inspect(m.declaration, func(n ast.Node) bool {
			if n == nil {
				last := len(path) - 1
				if endings[last] != "" {
					m.insert(path[last].End(), endings[last])
				}
				path, endings = path[:last], endings[:last]
				return true
			}
			expression, _ := n.(ast.Expr)
			if expression != nil && m.info.Types[expression].Value != nil && !m.isOrder(expression) {
				return false // the compiler works it out
			}
			path, endings = append(path, n), append(endings, m.visit(n, path))
			return true
		})
	}
	return m.finish(syntax, fmt.Sprintf("\nvar %s = _mutant.Register(%q, %d)\n", m.variable, m.name, len(m.mutants)))
}

// visit opens the calls around a node, and returns what closes them.
func (m *mutator) visit(n ast.Node, path []ast.Node) (ending string) {
	if e, ok := n.(ast.Expr); ok {
		ending = m.drop(e, path) + m.reorder(e, path[len(path)-1])
	}
	switch n := n.(type) {
	case *ast.BinaryExpr:
		return m.operate(n) + ending
	case *ast.AssignStmt:
		if token.ADD_ASSIGN <= n.Tok && n.Tok <= token.AND_NOT_ASSIGN {
			return m.assign(n, n.Lhs[0], n.TokPos, n.Tok, n.Tok-token.ADD_ASSIGN+token.ADD)
		}
	case *ast.IncDecStmt:
		return m.assign(n, n.X, n.TokPos, n.Tok, n.Tok-token.INC+token.ADD)
	}
	return ending
}

// add lists a mutant, and returns the start of the call that makes it.
func (m *mutator) add(kind Kind, function string, at ast.Node, change string) string {
	id := mutant.ID{File: m.name, Index: len(m.mutants)}
	key := sha256.Sum256(fmt.Append(nil, m.name, m.text(m.declaration), id.Index-m.earlier))
	m.mutants = append(m.mutants, Mutant{
		ID: id, Key: Key(fmt.Sprintf("%x", key[:8])), Kind: kind, Line: m.file.Line(at.Pos()), Change: strings.Join(strings.Fields(change), " "),
	})
	return fmt.Sprintf(" _mutant.%s(&%s[%d], ", function, m.variable, id.Index)
}

func (m *mutator) wrap(kind Kind, function string, e ast.Expr, wrong string) (ending string) {
	m.insert(e.Pos(), m.add(kind, function, e, m.text(e)+" → "+wrong))
	return ")"
}

// drop takes away the condition of an if or a case, or one side of && or ||.
func (m *mutator) drop(e ast.Expr, path []ast.Node) (ending string) {
	if !m.isBool(e) {
		return ""
	}
	// A chain is dropped link by link.
	joins := func(op token.Token) bool { b, ok := ast.Unparen(e).(*ast.BinaryExpr); return ok && b.Op == op }
	isCheck := false
	switch parent := path[len(path)-1].(type) {
	case *ast.BinaryExpr:
		if parent.Op == token.LAND && !joins(token.LAND) {
			return m.wrap(dropped, "Always", e, "true")
		}
		isCheck = parent.Op == token.LOR
	case *ast.IfStmt:
		isCheck = true
	case *ast.CaseClause:
		choice, ok := path[len(path)-3].(*ast.SwitchStmt)
		isCheck = ok && choice.Tag == nil
	}
	if isCheck && !joins(token.LOR) {
		return m.wrap(dropped, "Never", e, "false")
	}
	return ""
}

// operate negates a comparison and moves its bound, or swaps an operation on integers.
func (m *mutator) operate(e *ast.BinaryExpr) (ending string) {
	kind, s := arithmetic, operations[e.Op]
	if e.Op.Precedence() == token.EQL.Precedence() && m.isBool(e) {
		ending = m.wrap(condition, "Negate", e, "its opposite")
		kind, s = bound, bounds[e.Op]
	}
	// An untyped operand would lose its type in a call.
	if s.function == "" || (kind == arithmetic && !m.isInteger(e)) || (m.isUntyped(e.X) && (isShift(e.Op) || m.isUntyped(e.Y))) {
		return ending
	}
	m.insert(e.Pos(), m.add(kind, s.function, e, fmt.Sprint(m.text(e), " → ", s.wrong)))
	opening, closing := secondArgument(e.Op)
	m.replace(e.OpPos, e.OpPos+token.Pos(len(e.Op.String())), opening)
	return closing + ending
}

// assign swaps the operation in a statement such as x += y or x++.
func (m *mutator) assign(n ast.Stmt, x ast.Expr, at token.Pos, written, op token.Token) (ending string) {
	if !m.isInteger(x) || strings.Contains(m.text(x), "(") { // it is evaluated twice
		return ""
	}
	s := operations[op]
	opening, closing := secondArgument(op)
	opening = "=" + m.add(arithmetic, s.function, n, fmt.Sprint(m.text(n), " → ", s.wrong)) + m.text(x) + opening
	if written == token.INC || written == token.DEC {
		opening += "1"
	}
	m.replace(at, at+token.Pos(len(written.String())), opening)
	return closing
}

func secondArgument(op token.Token) (opening, closing string) {
	if isShift(op) {
		return ", uint64(", "))"
	}
	return ",", ")"
}

func isShift(op token.Token) bool { return op == token.SHL || op == token.SHR }

// reorder swaps a byte order that is written out, and takes little-endian for one that is not.
func (m *mutator) reorder(e ast.Expr, parent ast.Node) (ending string) {
	isUsed := false
	switch parent := parent.(type) {
	case *ast.CallExpr, *ast.ReturnStmt:
		isUsed = true
	case *ast.SelectorExpr:
		isUsed = e == parent.X
	case *ast.KeyValueExpr:
		isUsed = e == parent.Value
	}
	switch t := m.info.Types[e]; {
	case !isUsed || !t.IsValue() || m.isUntyped(e):
	case m.isOrder(e) && t.Value != nil:
		return m.wrap(byteOrder, "Other", e, "the other")
	case m.isOrder(e):
		return m.wrap(byteOrder, "Little", e, "little-endian")
	case m.text(e) == "binary.LittleEndian" || m.text(e) == "binary.BigEndian":
		return m.wrap(byteOrder, "Swap", e, "the other")
	}
	return ""
}

func (m *mutator) isOrder(e ast.Expr) bool {
	named, ok := m.info.TypeOf(e).(*types.Named)
	return ok && named.String() == module+"/parse.Order"
}

func (m *mutator) isBool(e ast.Expr) bool {
	t := m.info.Types[e]
	return t.IsValue() && (t.Type == types.Typ[types.Bool] || t.Type == types.Typ[types.UntypedBool])
}

func (m *mutator) isInteger(e ast.Expr) bool {
	basic, ok := m.info.TypeOf(e).Underlying().(*types.Basic)
	return ok && basic.Info()&types.IsInteger != 0
}

// isUntyped reports whether an expression takes its type from where it stands.
func (m *mutator) isUntyped(e ast.Expr) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.BasicLit:
		return true
	case *ast.Ident:
		basic, ok := m.info.ObjectOf(e).Type().(*types.Basic)
		return ok && basic.Info()&types.IsUntyped != 0
	case *ast.SelectorExpr:
		return m.isUntyped(e.Sel)
	case *ast.UnaryExpr:
		return m.isUntyped(e.X)
	case *ast.BinaryExpr:
		return m.isUntyped(e.X) && (isShift(e.Op) || m.isUntyped(e.Y))
	}
	return false
}
