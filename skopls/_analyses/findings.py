"""A comparison of groups, in plain words."""

import pandas as pd

from .._fit.value import Fit
from .._input.messages import join
from .._report.cells import ARROW


def group_findings(
    fit: Fit, differences: pd.DataFrame, micom: pd.DataFrame, alpha: float
) -> list[str]:
    """Say, for each pair of groups, which latents may be compared and which paths differ."""
    # A product is comparable only if its factors are.
    factors = {
        name[0]: {fit.latents[k] for k in row}
        for name, row in zip(fit.product_names(), fit.structure.products, strict=True)
    }
    verdicts, tests = micom["invariance"].to_dict(), differences.to_dict("index")
    findings = []
    for pair in dict.fromkeys(row[:2] for row in verdicts):
        unlike = [
            row[2] for row, verdict in verdicts.items() if row[:2] == pair and verdict == "none"
        ]
        words = [f"{pair[0]} and {pair[1]}:"]
        if unlike:
            words.append(
                f"{join(map(str, unlike), 30)} may not be compared, as the two groups weigh the "
                "items differently; the other latents may."
            )
        else:
            words.append("all latents may be compared.")
        clear: list[str] = []
        unadjusted: list[str] = []
        for (*own, source, target), test in tests.items():
            if tuple(own) == pair and test["p_value"] < alpha:
                doubtful = {source, target, *factors.get(source, ())} & set(unlike)
                higher = pair[0] if test["difference"] > 0 else pair[1]
                size = f"higher by {abs(test['difference']):.3f} in {higher}"
                text = f"{source}{ARROW}{target} ({size}{', but not comparable' * bool(doubtful)})"
                (clear if test["holm_p_value"] < alpha else unadjusted).append(text)
        if clear:
            words.append(f"These paths differ: {join(clear, 30)}.")
        if unadjusted:
            words.append(f"These differ only before Holm's correction: {join(unadjusted, 30)}.")
        if not clear + unadjusted:
            words.append(f"No path differs at the {100 * alpha:.3g}% level.")
        findings.append(" ".join(words))
    return findings
