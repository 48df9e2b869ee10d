name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # `pvbench history` reads every committed version of the baseline.
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run
      - name: Post the summary
        if: always()
        run: |
          for summary in artifacts/regression/summary.md artifacts/history/summary.md artifacts/summary.md; do
            if [ -f "$summary" ]; then { cat "$summary"; echo; } >> "$GITHUB_STEP_SUMMARY"; fi
          done
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: artifacts-python-${{ matrix.python }}
          path: artifacts/
          # Each folder has a hidden .pvbench.json, without which pvbench will not write to it again.
          include-hidden-files: true
  # These systems get no other libraries or compilers, and run the tests that need no POSIX shell.
  other-systems:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install ".[dev]"
      - run: python -m pvbench report --out artifacts
      - run: >-
          python -m pytest --numprocesses auto --dist loadfile -m "not toolchain"
          tests/reference tests/methods tests/harness/results tests/reports/export
        env:
          PYTHONUTF8: "1" # The tests read and write their own files with the default encoding.
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: artifacts-${{ matrix.os }}
          path: artifacts/
          include-hidden-files: true
