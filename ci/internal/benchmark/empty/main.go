// Empty does nothing, to show what it costs to start a Go program.
package main

func main() {}
