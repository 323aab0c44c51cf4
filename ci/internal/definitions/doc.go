// Package definitions tests what other projects drop into their CI: the GitHub Action,
// the pre-commit hook and the GitLab job.
package definitions
