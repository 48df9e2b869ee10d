"""The regression check (`pvbench compare`), and accuracy across versions (`pvbench history`).

A comparison goes through these modules in order:

    stored          reads the two files; `quantised` decodes a baseline's marks
    comparable      refuses files that measured different things
    comparison      gives each entry a verdict, by the `rules`; `pointwise` compares single points
    groups          puts the changed entries under the component that caused them
    findings        describes each group, with its `extent` and its `convergence`
    page            writes the page, from `tables`, `figures` and `point_figures`

`history` repeats that for each pair of versions, which `committed` reads from git. `coverage/`
measures the entries that a report holds only for the sake of this check.
"""
