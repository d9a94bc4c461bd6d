from . import datasets as datasets
from . import designs as designs
from . import plot as plot
from ._estimators.fixed_weights import ArithmeticMean as ArithmeticMean
from ._estimators.fixed_weights import Fairweather as Fairweather
from ._estimators.fixed_weights import GraybillDeal as GraybillDeal
from ._estimators.likelihood import REML as REML
from ._estimators.likelihood import MaximumLikelihood as MaximumLikelihood
from ._estimators.likelihood import Willink as Willink
from ._estimators.moments import DerSimonianLaird as DerSimonianLaird
from ._estimators.moments import MandelPaule as MandelPaule
from ._estimators.robust import LaplaceMarginal as LaplaceMarginal
from ._estimators.robust import LaplaceRandomEffects as LaplaceRandomEffects
from ._estimators.robust import Median as Median
from ._estimators.robust import WeightedMedian as WeightedMedian
from ._files import ReadError as ReadError
from ._files import read_results as read_results
from ._files.transformers import FromExpanded as FromExpanded
from ._files.transformers import FromReplicates as FromReplicates
from ._studies.batch import fit_batch as fit_batch
from ._studies.compare import compare as compare
from ._studies.equivalence import equivalence_test as equivalence_test
from ._studies.groups import fit_groups as fit_groups
from ._studies.simulate import simulate as simulate
from ._warnings import ConsensusWarning as ConsensusWarning

__version__: str
