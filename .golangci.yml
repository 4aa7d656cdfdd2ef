version: "2"

run:
  build-tags: [e2e]

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - intrange
    - lll
    - makezero
    - mirror
    - misspell
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # Imports run downwards only. Each rule is a floor, and denies those above it.
    # The compiler keeps all of them out of cmd/sought-milter, the top floor.
    depguard:
      rules:
        3-learner-matcher-milter:
          files:
            - ${config-path}/learner/**
            - ${config-path}/matcher/**
            - ${config-path}/milter/**
          deny:
            - &daemon {pkg: github.com/sought-milter/sought-milter/internal/daemon, desc: it is on a higher floor}
        2-evidence-store-mail:
          files:
            - ${config-path}/internal/evidence/**
            - ${config-path}/internal/store/**
            - ${config-path}/internal/mail/**
            - "!**/internal/store/frozen_test.go" # judges mail by an old store
            - "!**/internal/evidence/mining/oracle_test.go" # judges ham by the mined rules
          deny:
            - *daemon
            - &learner {pkg: github.com/sought-milter/sought-milter/learner, desc: it is on a higher floor}
            - &matcher {pkg: github.com/sought-milter/sought-milter/matcher, desc: it is on a higher floor}
            - &milter {pkg: github.com/sought-milter/sought-milter/milter, desc: it is on a higher floor}
        1-render-config:
          files:
            - ${config-path}/render/**
            - ${config-path}/config/**
          deny:
            - *daemon
            - *learner
            - *matcher
            - *milter
            - &evidence {pkg: github.com/sought-milter/sought-milter/internal/evidence, desc: it is on a higher floor}
            - &store {pkg: github.com/sought-milter/sought-milter/internal/store, desc: it is on a higher floor}
            - &mail {pkg: github.com/sought-milter/sought-milter/internal/mail, desc: it is on a higher floor}
        0-base:
          files:
            - ${config-path}/internal/base/**
          deny:
            - *daemon
            - *learner
            - *matcher
            - *milter
            - *evidence
            - *store
            - *mail
            - &render {pkg: github.com/sought-milter/sought-milter/render, desc: it is on a higher floor}
            - &config {pkg: github.com/sought-milter/sought-milter/config, desc: it is on a higher floor}
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    lll:
      line-length: 130
      tab-width: 4
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      - {path: _test\.go, linters: [lll]} # a table of cases reads best with one on each line

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
