# Print the figures of lavaan and psych, one named vector a line. regenerate.py calls this with a
# folder that holds mobi.csv and skipping.csv.
suppressMessages(library(lavaan))
folder <- commandArgs(trailingOnly = TRUE)[1]
show <- function(name, values) cat(name, sprintf("%.12g", t(unclass(values))), "\n")

mobi <- read.csv(file.path(folder, "mobi.csv"))
fit <- suppressWarnings(lavCor(mobi, ordered = names(mobi), zero.add = c(0, 0), output = "fit"))
polychoric <- unclass(lavInspect(fit, "sampstat")$cov)
show("polychoric", polychoric)
show("thresholds", lavInspect(fit, "sampstat")$th)

skipping <- read.csv(file.path(folder, "skipping.csv"))
fit <- lavCor(skipping, missing = "fiml", output = "fit", em.h1.tol = 1e-12, em.h1.iter.max = 10000)
show("fiml_mean", lavInspect(fit, "h1")$mean)
show("fiml_correlation", cov2cor(lavInspect(fit, "h1")$cov))

oblimin <- psych::fa(polychoric, nfactors = 3, fm = "minres", rotate = "oblimin")
show("oblimin", oblimin$loadings)
show("factor_correlation", oblimin$Phi)
show("varimax", psych::fa(polychoric, nfactors = 3, fm = "minres", rotate = "varimax")$loadings)
show("kmo", psych::KMO(polychoric)$MSA)
show("item_kmo", psych::KMO(polychoric)$MSAi)
show("bartlett", psych::cortest.bartlett(cor(mobi), n = nrow(mobi))$chisq)
