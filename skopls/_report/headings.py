"""The words by which readers know the columns. What follows an underscore is a subscript."""

RHO, ALPHA = "\N{GREEK SMALL LETTER RHO}", "\N{GREEK SMALL LETTER ALPHA}"
HEADINGS = {
    "akaike_weight": "Akaike weight",
    "all_rows": "All rows",
    "alpha": ALPHA,
    "ave": "AVE",
    "bic": "BIC",
    "chi2": "χ²",
    "d_g": "d_G",
    "d_uls": "d_ULS",
    "df": "df",
    "estimate": "β",
    "f2": "f²",
    "g2": "G²",
    "green_yang": "Green-Yang",
    "holm_p_value": "p (Holm)",
    "htmt": "HTMT",
    "htmt_plus": "HTMT+",
    "mae": "MAE",
    "n": "n",
    "n_missing": "Missing",
    "nfi": "NFI",
    "ols_p_value": "p (OLS)",
    "omega": "ω",
    "p_value": "p",
    "permutation_p_value": "p (permutation)",
    "q2": "Q²",
    "quantile_95": "95% bound",
    "quantile_99": "99% bound",
    "r2": "R²",
    "r2_adjusted": "Adjusted R²",
    "rho_a": f"{RHO}_A",
    "rho_c": f"{RHO}_C",
    "rmse": "RMSE",
    "rmsea": "RMSEA",
    "srmr": "SRMR",
    "std": "SD",
    "std_error": "SE",
    "t": "t",
    "vif": "VIF",
}


def heading(name: str) -> str:
    """Word a column. One like ``weight_p_value`` follows the estimate that it belongs to."""
    for ending in ("p_value", "std_error", "t"):
        if name not in HEADINGS and name.endswith(f"_{ending}"):
            return HEADINGS[ending]
    return HEADINGS.get(name, name.replace("_", " ").capitalize())
