"""Draw the results of CCQM-K25 (PCB 28): python examples/plot_results.py OUTPUT.png"""

import argparse

from matplotlib.figure import Figure

from kcjax import DerSimonianLaird, datasets, plot

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("output", help="where to save the picture")
output = parser.parse_args().output

model = DerSimonianLaird().fit(datasets.load("ccqm_k25_pcb28"))
figure = Figure(figsize=(7, 3.1), layout="constrained")
ax = plot.results(model, ax=figure.add_subplot())
ax.set_xlabel("CCQM-K25: mass fraction of PCB 28 in sediment (ng/g)")
figure.savefig(output, dpi=110)
