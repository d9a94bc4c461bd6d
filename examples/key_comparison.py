"""Analyse CCQM-K25, and see what changes when a laboratory is kept out of the reference value."""

from kcjax import DerSimonianLaird, datasets

table = datasets.load("ccqm_k25_pcb28")
model = DerSimonianLaird(coverage_factor=2).fit(table)
print(model.summary(), end="\n\n")

print("Pairs that disagree, judged by their stated uncertainties alone:")
pairs = model.set_params(dark_uncertainty=False).fit(table).bilateral_doe_
print(pairs[pairs["en"] > 1].round(2), end="\n\n")

print(DerSimonianLaird().fit(table, include=table.index != "NRC").summary())
