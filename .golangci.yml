version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    # A layer imports only from those below it: docs/architecture.md. Tests may import anything.
    depguard:
      rules:
        input:
          list-mode: lax
          files: ["**/internal/input/**", "!$test"]
          deny: &upward
            - pkg: github.com/malm-solver/malm
              desc: a layer imports only from itself and from those below it
          allow:
            - github.com/malm-solver/malm/internal/input
            - github.com/malm-solver/malm/internal/control
            - github.com/malm-solver/malm/internal/solve
            - github.com/malm-solver/malm/internal/model
            - github.com/malm-solver/malm/internal/method
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        output:
          list-mode: lax
          files: ["**/internal/output/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/output
            - github.com/malm-solver/malm/internal/control
            - github.com/malm-solver/malm/internal/solve
            - github.com/malm-solver/malm/internal/model
            - github.com/malm-solver/malm/internal/method
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        control:
          list-mode: lax
          files: ["**/internal/control/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/control
            - github.com/malm-solver/malm/internal/solve
            - github.com/malm-solver/malm/internal/model
            - github.com/malm-solver/malm/internal/method
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        solve:
          list-mode: lax
          files: ["**/internal/solve/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/solve
            - github.com/malm-solver/malm/internal/model
            - github.com/malm-solver/malm/internal/method
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        model:
          list-mode: lax
          files: ["**/internal/model/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/model
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        method:
          list-mode: lax
          files: ["**/internal/method/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/method
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        nlp:
          list-mode: lax
          files: ["**/internal/nlp/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/nlp
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        linalg:
          list-mode: lax
          files: ["**/internal/linalg/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/linalg
            - github.com/malm-solver/malm/internal/system
        system:
          list-mode: lax
          files: ["**/internal/system/**", "!$test"]
          deny: *upward
          allow:
            - github.com/malm-solver/malm/internal/system
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
