"""A paragraph on the data and the estimator, for a paper's methods section."""

from collections.abc import Iterator
from itertools import compress

from .._fit.fit import Fit
from .._input.messages import join
from .._version import VERSION

_DELETIONS = {
    "pairwise": "Each correlation used the respondents who answered both items",
    "mean": "Each was replaced by its item's mean",
}
_ORDINAL = "ordinal PLS path modelling (Cantaluppi 2012)"
_CONSISTENT = {False: "Dijkstra and Henseler 2015", True: "Schuberth, Henseler and Dijkstra 2018"}


def write_methods(fit: Fit, resampling: str) -> str:
    """Return the paragraph. It leaves out what a fit of an earlier release does not know."""
    sentences = [*_data(fit), *_estimator(fit)]
    if resampling:
        sentences.append(
            f"Inference rests on {resampling.replace(' intervals', ' bootstrap intervals')}"
        )
    return " ".join([*sentences, f"The software was skopls {VERSION}."])


def _data(fit: Fit) -> Iterator[str]:
    if fit.observed is None:
        yield f"The analysis used a correlation matrix of {fit.n_samples:,.0f} respondents."
        return
    if isinstance(fit.n_samples, float):
        yield f"The answers were weighted, which gave an effective n of {fit.n_samples:,.1f}."
    else:
        counted = {True: ", given as weighted counts", False: ", unweighted", None: ""}[
            fit.weighted
        ]
        yield f"The analysis used the answers of n = {fit.n_samples:,} respondents{counted}."
    deletion = fit.raw.codebook.deletion
    profile = fit.raw.profile
    if fit.n_rows_left_out:
        why = "had missing values (listwise deletion)" if deletion == "listwise" else "were empty"
        if fit.weighted:
            why += " or had no weight"
        yield f"Another {fit.n_rows_left_out:,} rows {why}, and were left out."
    if profile is not None and profile.n_missing.any():
        share = profile.n_missing.sum() / (profile.n_missing + profile.n_answers).sum()
        yield f"Of the answers, {share:.1%} were missing. {_DELETIONS[str(deletion)]}."
    elif profile is not None and not fit.n_rows_left_out:
        yield "No answer was missing."
    if kept := fit.raw.attentive_share:
        yield f"A mixture model for careless answers set aside {1 - kept:.1%} of the weight."


def _estimator(fit: Fit) -> Iterator[str]:
    plan = fit.plan
    structure = fit.structure
    matrix = "the given" if fit.observed is None else fit.method
    yield (
        f"The model was estimated by {_ORDINAL if plan.underlying else 'PLS path modelling'} on "
        f"{matrix} {'correlations' if plan.standardize else 'covariances'}, with the {plan.scheme} "
        "weighting scheme."
    )
    for weights, marked in (
        ("Mode B", structure.formative),
        ("Equal", structure.equal),
    ):
        if marked.any():
            names = join(map(str, compress(fit.latents, marked)), 30)
            yield f"{weights} weights were used for {names}."
    if plan.consistent:
        yield f"Reflective blocks were corrected for attenuation ({_CONSISTENT[plan.underlying]})."
    if names := join(map(str, compress(fit.latents, structure.nominal)), 30):
        yield f"Groups ({names}) entered each equation as dummy variables."
    if structure.higher.any():
        yield "Higher-order latent variables were estimated by the disjoint two-stage method."
    if len(structure.interactions):
        how = "least squares on the scores"
        if plan.underlying:
            how = "the likelihood of the outcome's answers"
        yield (
            "Interactions of standardized latent variables were estimated in a second stage, "
            f"by {how}."
        )
    if structure.reflective.any() and len(fit.latents) > 1:
        yield "Discriminant validity was judged by HTMT (Henseler, Ringle and Sarstedt 2015)."
