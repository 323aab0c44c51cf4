// Panic does so, for Delve to dump.
package main

func main() { panic("on purpose") }
