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
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run
      - name: Post the summary
        if: always()
        run: |
          for summary in artifacts/regression/summary.md artifacts/summary.md; do
            if [ -f "$summary" ]; then { cat "$summary"; echo; } >> "$GITHUB_STEP_SUMMARY"; fi
          done
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: artifacts-python-${{ matrix.python }}
          path: artifacts/
