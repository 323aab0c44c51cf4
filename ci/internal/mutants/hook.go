package main

import (
	"go/ast"
	"go/types"
	"strings"
)

// hook hands the body of each test, subtest and fuzz function in a file to package mutant.
// It returns the new source, and the names of the tests.
func hook(r rewriter, syntax *ast.File) (source []byte, tests []string) {
	// takesT returns the name of a function's first parameter, if that is a *testing.T.
	takesT := func(f *ast.FuncType) (name string) {
		if p := f.Params.List; len(p) > 0 && len(p[0].Names) == 1 && types.ExprString(p[0].Type) == "*testing.T" {
			return p[0].Names[0].Name
		}
		return ""
	}
	ast.Inspect(syntax, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncDecl:
			if name := n.Name.Name; n.Recv == nil && strings.HasPrefix(name, "Fuzz") {
				tests = append(tests, name)
			} else if n.Recv == nil && strings.HasPrefix(name, "Test") && takesT(n.Type) != "" {
				tests = append(tests, name)
				r.hookBody(n.Type, n.Body)
			}
		case *ast.CallExpr:
			switch types.ExprString(n.Fun) {
			case "t.Run":
				r.insert(n.Args[1].Pos(), "_mutant.Subtest(")
				r.insert(n.Args[1].End(), ")")
			case "f.Fuzz":
				if f, ok := n.Args[0].(*ast.FuncLit); ok && takesT(f.Type) != "" {
					r.hookBody(f.Type, f.Body)
				}
			}
		}
		return true
	})
	return r.finish(syntax, "\nvar _ = _mutant.Test\n"), tests
}

func (r *rewriter) hookBody(f *ast.FuncType, body *ast.BlockStmt) {
	t := f.Params.List[0].Names[0]
	r.replace(t.Pos(), t.End(), "_t")
	r.insert(body.Lbrace+1, "_mutant.Test(_t, func("+t.Name+" *testing.T) {")
	r.insert(body.Rbrace, "})")
}
