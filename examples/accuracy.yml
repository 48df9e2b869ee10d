# A GitHub Actions workflow for your own project. It takes pvbench from a submodule or
# a copy at tools/pvbench, and audits the function two_sided in stats.py.
# Make baseline.json once, by running its compare step with --update, and commit it.
name: accuracy
on: [push, pull_request]
jobs:
  accuracy:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          submodules: true
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: pip install ./tools/pvbench
      - run: pvbench audit --python stats.py:two_sided --out accuracy/audit
      - run: pvbench compare baseline.json accuracy/audit/results.json --out accuracy/regression
      - if: always()
        run: cat accuracy/*/summary.md >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v6
        with:
          name: accuracy
          path: accuracy/
