"""The same jobs in other software."""

import shutil
import subprocess

import numpy as np
from scipy import optimize

METAFOR_ML = """
d <- as.matrix(read.table("stdin")); p <- ncol(d) / 2
fit <- function(i) tryCatch(
  coef(rma(d[i, 1:p], sei = d[i, p + 1:p], method = "ML")), error = function(e) NaN)
job <- function() sapply(seq_len(nrow(d)), fit)
"""
METAFOR_MV = """
d <- as.matrix(read.table("stdin")); p <- %d; labs <- data.frame(lab = factor(1:p))
fit <- function(i) {
  u <- d[i, p + 1:p]; V <- matrix(d[i, -(1:(2 * p))], p) * outer(u, u)
  tryCatch(coef(rma.mv(d[i, 1:p], V, random = ~ 1 | lab, data = labs)), error = function(e) NaN)
}
job <- function() sapply(seq_len(nrow(d)), fit)
"""
METAFOR_BOOTSTRAP = """
d <- read.table("stdin"); x <- d[[1]]; u <- d[[2]]; dof <- d[[3]]; p <- length(x); set.seed(1)
first <- rma(x, sei = u, method = "DL"); s <- sapply(1:3, function(k) sum(u^(-2 * k)))
slope <- s[1] - s[2] / s[1]; t2 <- (first$QE - p + 1) / slope
v <- 2 * (p - 1) + 4 * slope * t2 + 2 * (s[2] - 2 * s[3] / s[1] + (s[2] / s[1])^2) * t2^2
draw <- function() {
  tau2 <- max(0, (rgamma(1, first$QE^2 / v, scale = v / first$QE) - p + 1) / slope)
  values <- rnorm(p, coef(first), sqrt(tau2 + u^2))
  coef(rma(values, sei = u * sqrt(dof / rchisq(p, dof)), method = "DL"))
}
job <- function() replicate(%d, draw())
"""
# The model of RobustMixture. Its prior on τ² has no name, so the whole log density enters as the
# chance of a Poisson count of 0. While `dark` is 0, τ is 0 and `s` roams over its range of 24.
JAGS_MIXTURE = """
d <- as.matrix(read.table("stdin")); p <- ncol(d) / 2
model <- "model {
  mu ~ dunif(-1000, 1000); s ~ dunif(-12, 12); dark ~ dbern(0.5); tau2 <- dark * exp(s)
  for (j in 1:length(x)) {
    v[j] <- u2[j] + tau2
    wild[j] <- dt(x[j], mu, 1 / (9 * (max(u2[j], m) + tau2)), 1)
    each[j] <- log(0.95 * dnorm(x[j], mu, 1 / v[j]) + 0.05 * wild[j])
  }
  prior <- ifelse(dark, s - (mean(log(v)) - log(mean(1 / v))) / 2, log(atom / 24))
  zero ~ dpois(1000 - prior - sum(each))
}"
fit <- function(i) {
  x <- d[i, 1:p]; u2 <- d[i, p + 1:p]^2; atom <- sum(1 / u2)^2 / (p * sum(1 / u2^2))
  start <- list(mu = median(x), s = 0, dark = 1, .RNG.name = "base::Mersenne-Twister",
                .RNG.seed = i)
  data <- list(x = x, u2 = u2, m = median(u2), atom = atom, zero = 0)
  chain <- jags.model(textConnection(model), data, start, n.adapt = 1000, quiet = TRUE)
  median(jags.samples(chain, "mu", %d, progress.bar = "none")$mu)
}
job <- function() sapply(seq_len(nrow(d)), fit)
"""


def r_has(package):
    probe = ["Rscript", "-e", f"library({package})"]
    return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode


def in_r(package, script, table):
    """Run a script's job(); return the seconds it took inside R, and its results."""
    script = f"suppressMessages(library({package}))\n{script}"
    script += 't <- system.time(r <- job())[["elapsed"]]; cat(sprintf("%.17g", c(t, r)))'
    rows = "\n".join(" ".join(map(repr, row)) for row in table.tolist())
    done = subprocess.run(
        ["Rscript", "-e", script], input=rows, capture_output=True, text=True, check=True
    )
    seconds, *found = map(float, done.stdout.split())
    return seconds, np.array(found)


def pymare(name, x, u):
    from pymare import estimators

    if name == "DL":
        estimator = estimators.DerSimonianLaird()
    else:
        estimator = estimators.VarianceBasedLikelihoodEstimator(method=name)
    return estimator.fit(y=x.T, v=u.T**2, X=np.ones((x.shape[1], 1))).params_["fe_params"][0]


def statsmodels(method, x, u):
    from statsmodels.stats.meta_analysis import combine_effects

    pairs = zip(x, u**2, strict=True)
    return np.array([combine_effects(*pair, method_re=method).mean_effect_re for pair in pairs])


def algorithm_a(x):
    from pt13528 import robust

    return np.array([robust.algorithm_a(row).location for row in x])


def q_hampel(x):
    from pt13528 import robust

    found = robust.q_hampel([[result] for result in x.tolist()])
    return np.array([found.location, found.scale])


def numpy_laplace(x, u):
    """The weighted median and its uncertainty, vectorised."""
    beta = np.abs(x - np.median(x, axis=1, keepdims=True)).sum(1, keepdims=True) / (x.shape[1] - 1)
    weights, order = 1 / np.maximum(u, beta), np.argsort(x, axis=1)
    up_to = np.take_along_axis(weights, order, 1).cumsum(axis=1)
    middle = [(up_to < up_to[:, -1:] * (0.5 + tie)).sum(axis=1) for tie in (-1e-12, 1e-12)]
    rows = np.arange(len(x))
    kcrv = sum(x[rows, order[rows, position]] for position in middle) / 2
    return kcrv, np.sqrt((weights**2).sum(1)) / (weights / (u + beta)).sum(1)


def laplace_objective(point, x, u):
    a, beta = np.abs(x - point[0]), abs(point[1]) + 1e-300
    return -np.log((beta * np.exp(-a / beta) - u * np.exp(-a / u)) / (2 * (beta**2 - u**2))).sum()


def nelder_mead_laplace(x, u):
    """One search for each comparison, from the median, with SciPy's defaults."""
    searches = (
        optimize.minimize(
            laplace_objective, [np.median(row), row.std() / 2], (row, own), "Nelder-Mead"
        )
        for row, own in zip(x, u, strict=True)
    )
    return np.array([search.fun for search in searches])
