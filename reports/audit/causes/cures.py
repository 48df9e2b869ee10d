"""What each cause is, and what to do about it."""

from typing import NamedTuple

_EXPORT = "`pvbench export` writes code that"


class Remedy(NamedTuple):
    what: str
    cure: str


REMEDIES = {
    "sign": Remedy(
        "the sign of t, or of the answer, is lost or not removed",
        "For a two-sided p, double the tail beyond |t|. Everywhere else keep the sign: of t for "
        "one tail, and of q − ½ for a quantile. Test both signs.",
    ),
    "one-sided": Remedy(
        "one tail is given for two, two for one, or the other tail",
        "A two-sided p is twice the tail beyond |t|, and its critical value is the quantile at "
        "1 − α/2. For `greater` take the upper tail at t, and for `less` the lower one.",
    ),
    "df-off-by-one": Remedy(
        "df is off by one",
        "Count n − 1 degrees of freedom for each group, or for the pairs, and use that as it is.",
    ),
    "welch-1947-df": Remedy(
        "Welch's df of 1947 stands in for Satterthwaite's",
        "That is a choice and no error, so state it in the docs. To agree with R and SciPy, divide "
        "by n − 1 where it has n + 1, and do not take 2 off.",
    ),
    "one-minus-cdf": Remedy(
        "the tail is taken from 1",
        "Compute the small tail directly, as cdf(−|t|) or I_x(df/2, ½), and never as 1 − cdf; "
        f"in an inverse, never form 1 − q. {_EXPORT} does so.",
    ),
    "whole-df": Remedy(
        "a fractional df is cut or rounded",
        "Keep df as a real number: Welch's is almost never whole, and the incomplete beta "
        f"function takes any. {_EXPORT} does so. "
        "If whole df are all that you need, audit with --whole-df.",
    ),
    "normal-shortcut": Remedy(
        "the normal distribution stands in too early",
        "Remove the switch, or make it depend on t: the normal p is off by about t⁴/(4 df), "
        f"relatively. {_EXPORT} needs no switch.",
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
        "Iterate, or refine, until the relative change is at rounding level, with no low cap on "
        f"the steps, and return or print all 17 digits. {_EXPORT} does so.",
    ),
    "overflow": Remedy(
        "t², or Γ, overflows",
        "Work in logs: take 2 ln t where t² would overflow, and the ratio of the Γs from a "
        f"series, never from Γ itself. {_EXPORT} does so.",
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
