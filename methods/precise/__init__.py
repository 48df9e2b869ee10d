"""`precise`: the p-value, its log and its inverse, to within one unit in the last place (ulp).

It computes in double-double arithmetic, where a number is a `Pair` of doubles that are to be added.
`ranges` divides the (t, df) plane into ranges and has the formula of each. `grouping` sorts points
by range. `forward` turns a formula's result into p or ln p, and `inverse` finds t from p.
"""
