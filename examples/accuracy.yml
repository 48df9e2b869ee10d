# A GitHub Actions workflow for your own project. It fails if the function two_sided in stats.py
# has become less accurate. It expects pvbench as a submodule, or a copy, at tools/pvbench.
#
# To make the first baseline, run the audit and the compare commands below on your own machine,
# with --update added to compare. Then commit baseline.json.
name: accuracy
on: [push, pull_request]
jobs:
  accuracy:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          submodules: true
          fetch-depth: 0 # `pvbench history` reads every committed version of the baseline.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: pip install ./tools/pvbench
      - run: pvbench audit --python stats.py:two_sided --out accuracy/audit
      # If the function hangs or crashes, the audit exits with 2 but still writes its results.
      - if: always()
        run: pvbench compare baseline.json accuracy/audit/results.json --out accuracy/regression
      - if: always()
        run: pvbench history baseline.json --out accuracy/history
      - name: Post the summaries, with the verdict first
        if: always()
        # Markdown needs a blank line between one file's last line and the next one's heading.
        run: |
          for summary in accuracy/regression/summary.md accuracy/audit/summary.md; do
            if [ -f "$summary" ]; then { cat "$summary"; echo; } >> "$GITHUB_STEP_SUMMARY"; fi
          done
      - if: always()
        uses: actions/upload-artifact@v6
        with:
          name: accuracy
          path: accuracy/
          # Each folder has a hidden .pvbench.json, without which pvbench will not write to it again.
          include-hidden-files: true
