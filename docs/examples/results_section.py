"""
How do I test a mediation, and write it up?
===========================================

Does a mobile network's image make its customers loyal, and does it do so by making them satisfied?
This script tests both hypotheses by the bootstrap, and writes the results section in Word.
"""

from pathlib import Path
from tempfile import mkdtemp

from skopls import OrdinalPLSPathModel, bootstrap, plot, report
from skopls.datasets import load_mobile_phone

answers = load_mobile_phone().data
model = OrdinalPLSPathModel.from_syntax("""
    Image        =~ IMAG1 + IMAG2 + IMAG3 + IMAG4 + IMAG5
    Satisfaction =~ CUSA1 + CUSA2 + CUSA3
    Loyalty      =~ CUSL1 + CUSL3
    Satisfaction ~ Image
    Loyalty      ~ Image + Satisfaction
""").fit(answers)
result = bootstrap(model, answers, linearize="auto", random_state=0)
ax = plot.path_diagram(model, indicators=True, bootstrap=result)

# %%
# A hypothesis is a path or a chain of paths. It is supported if its interval lies above 0.

hypotheses = {"H1": "Image -> Loyalty", "H2": "Image -> Satisfaction -> Loyalty"}
paper = report(result, hypotheses=hypotheses)
print(paper.hypotheses[["estimate", "ci_lower", "ci_upper", "supported"]].round(3))

# %%
# Both the direct and the indirect effect are positive, which is called complementary mediation.

print(paper.mediation[["direct", "indirect", "type"]].round(3))

# %%
# The Word file has the findings in prose, the methods, the tables and the references. Put your own
# folder in the place of the temporary one.

paper.to_docx(Path(mkdtemp(), "results.docx"))
