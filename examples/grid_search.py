"""Search over methods and their parameters, by how well each predicts a laboratory left out."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, LeaveOneOut
from sklearn.pipeline import Pipeline

from kcjax import REML, DerSimonianLaird, GraybillDeal, LaplaceRandomEffects, MandelPaule, datasets

grid = [
    {"method": [GraybillDeal(), DerSimonianLaird(), REML(), LaplaceRandomEffects()]},
    {"method": [MandelPaule()], "method__variant": ["exact", "modified"]},
]
search = GridSearchCV(Pipeline([("method", DerSimonianLaird())]), grid, cv=LeaveOneOut())
search.fit(datasets.load("ccqm_k25_pcb28"))

columns = ["param_method", "param_method__variant", "mean_test_score", "std_test_score"]
print(pd.DataFrame(search.cv_results_)[columns].round(2).to_string(index=False, na_rep=""))
print("\nThe best score is rarely a clear win: kcjax.compare gives its standard error.\n")
print(search.best_estimator_[-1].summary())
