package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEachBugCanStillBePlanted(t *testing.T) {
	for _, b := range bugs() {
		_, _, err := b.planted("../../..")
		assert.NoError(t, err, b.name)
	}
}
