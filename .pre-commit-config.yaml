# Run `pre-commit install` once. The hooks call the tools of the "dev" extra, so they are the
# versions that .ci/run checks with.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: imports
        name: import contracts
        entry: lint-imports
        language: system
        types: [python]
        pass_filenames: false
