"""For each cause, the words that describe it and the advice on how to mend it."""

from typing import NamedTuple

_EXPORT = "`pvbench export` writes code that"


class Remedy(NamedTuple):
    what: str  #: completes "The cause of that fault: …"
    cure: str


REMEDIES = {
    "sign": Remedy(
        "the sign of t, or of the answer, is lost or is not removed",
        "For a two-sided p, double the tail beyond |t|. Everywhere else keep the sign: of t for "
        "one tail, and of q − ½ for a quantile. Test both signs.",
    ),
    "one-sided": Remedy(
        "it gives the wrong tail, or the wrong number of tails",
        "A two-sided p is twice the tail beyond |t|, and its critical value is the quantile at "
        "1 − α/2. For `greater` take the upper tail at t, and for `less` the lower one.",
    ),
    "df-off-by-one": Remedy(
        "df is off by one",
        "Count n − 1 degrees of freedom for each group, or for the pairs, and adjust no further.",
    ),
    "welch-1947-df": Remedy(
        "Welch's df of 1947 stands in for Satterthwaite's",
        "This is a choice and not an error, so state it in your docs. To agree with R and SciPy, "
        "divide by n − 1 where the formula has n + 1, and do not subtract 2.",
    ),
    "one-minus-cdf": Remedy(
        "the tail is computed as 1 − cdf",
        "Compute the small tail directly, as cdf(−|t|) or I_x(df/2, ½), and never as 1 − cdf. "
        f"In an inverse, never form 1 − q. {_EXPORT} avoids both.",
    ),
    "whole-df": Remedy(
        "a fractional df is cut or rounded",
        "Keep df as a real number: Welch's is almost never whole, and the incomplete beta "
        f"function takes any. {_EXPORT} does so. "
        "If whole df are all that you need, audit with --whole-df.",
    ),
    "normal-shortcut": Remedy(
        "the normal distribution is used in place of the t distribution, at too small a df",
        "Remove the switch to the normal distribution, or make it depend on t as well as df. The "
        f"normal p has a relative error of about t⁴/(4 df). {_EXPORT} needs no switch.",
    ),
    "argument": Remedy(
        "x = df/(df + t²) rounds towards 1",
        "Form y = t²/(df + t²) from t, never as 1 − x, and take ln x as −log1p(t²/df). "
        f"{_EXPORT} never forms x.",
    ),
    "lgamma": Remedy(
        "three lgammas cancel at large df",
        "Take Γ(a + ½)/Γ(a) from its own series in 1/a, and not as a difference of lgammas, "
        f"however accurate each is. {_EXPORT} needs no lgamma.",
    ),
    "tolerance": Remedy(
        "an iteration stops early, or few digits are printed",
        "Iterate until the relative change is as small as a rounding error, and do not cap the "
        f"steps too low. Return or print all 17 digits. {_EXPORT} does so.",
    ),
    "overflow": Remedy(
        "t², or Γ, overflows",
        "Work in logs: take 2 ln t where t² would overflow, and the ratio of the Γs from a "
        f"series, never from Γ itself. {_EXPORT} works in this way.",
    ),
    "log-of-p": Remedy(
        "the log is taken after p has been rounded or has underflowed",
        "Add the logs of the tail's factors without forming p, and use log1p of the other tail "
        f"where p is near 1. {_EXPORT} has such a log.",
    ),
    "pooled-df": Remedy(
        "Welch's standard error is used with n₁ + n₂ − 2 degrees of freedom",
        "Use Satterthwaite's df: (a + b)²/(a²/(n₁ − 1) + b²/(n₂ − 1)), with a = s₁²/n₁ and "
        f"b = s₂²/n₂. {_EXPORT} does so.",
    ),
    "population-variance": Remedy(
        "a variance has n in place of n − 1",
        "Divide each sum of squared deviations by n − 1 (in NumPy, ddof=1), and weight pooled "
        "variances by n − 1.",
    ),
    "one-pass-variance": Remedy(
        "the variance is Σx² − (Σx)²/n",
        "Take the mean first and then sum the squared deviations from it, or use Welford's update.",
    ),
    "scale": Remedy(
        "squares of the data, or of their variances, overflow or underflow",
        "Divide the data by a power of two near their largest spread first, and form df from "
        f"each group's share of the variance. {_EXPORT} works in such units.",
    ),
}
