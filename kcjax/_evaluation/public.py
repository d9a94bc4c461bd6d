"""The evaluation as Python programs see it."""

import os
from typing import Any, Self

from kcjax._evaluation import file
from kcjax._evaluation.dossier import Dossier, Origin
from kcjax._evaluation.reports import write_report
from kcjax._evaluation.results import evaluate
from kcjax._evaluation.saving import open_evaluation, save_evaluation
from kcjax._files.source import Source


class Evaluation:
    r"""The data of a comparison, and all that was decided about them, from a TOML file.

    The file is written by hand, by a command's ``--save``, or on the page.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from kcjax import Evaluation
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "k25.toml")
    ...     _ = path.write_text('data.file = "ccqm_k25_pcb28"\nexclude.NRC = "Late"')
    ...     models = Evaluation.load(path).fit()
    >>> round(models[None].kcrv_, 1)
    32.9
    """

    __module__ = "kcjax"
    _dossier: Dossier

    def __init__(self) -> None:
        raise TypeError("an Evaluation comes from its file: call Evaluation.load(path)")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read an evaluation, and the data that it names or embeds.

        Parameters
        ----------
        path : str or path
            The TOML file. The files that it names are relative to its folder.

        Returns
        -------
        Evaluation

        Raises
        ------
        ValueError
            For broken TOML, an unknown key, a later format, or data that cannot be found.
        """
        evaluation = object.__new__(cls)
        evaluation._dossier = open_evaluation(path)
        _ = evaluation._dossier.sources
        return evaluation

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the evaluation, whole or not at all, with the digests of today's data.

        Parameters
        ----------
        path : str or path
            Ending in ``.toml``. The comments of the file that was loaded are kept.
        overwrite : bool, default=False
            Replace a file other than the one that was loaded, or one edited since.
        """
        save_evaluation(self._dossier, path, overwrite=overwrite)
        self._dossier = open_evaluation(path)

    def fit(self) -> dict[str | None, Any]:
        """Fit every measurand by its method, with its exclusions.

        Returns
        -------
        dict
            The fitted estimators by measurand. A table that names no measurand has the key None.
            With a regional comparison the results are those of ``link``.

        Raises
        ------
        ValueError
            If a decision no longer matches the data, or a measurand cannot be fitted.
        """
        return {each.measurand: each.model for each in evaluate(self._dossier.afresh()).results}

    def report(
        self, path: str | os.PathLike[str], *, progress: bool = False, overwrite: bool = False
    ) -> None:
        """Write the report on every measurand, whole or not at all.

        Parameters
        ----------
        path : str or path
            As for an estimator's ``report``.
        progress : bool, default=False
            Show a progress bar on standard error.
        overwrite : bool, default=False
            Replace a file even if it was edited or kcjax did not write it.
        """
        write_report(self._dossier.afresh(), path, progress=progress, overwrite=overwrite)

    def __repr__(self) -> str:
        settings = self._dossier.settings
        return (
            f"<Evaluation of {settings.get('title') or os.path.basename(settings['data']['file'])}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        """Store the file with its data embedded, which any later release reads."""
        dossier = self._dossier
        assert dossier.origin is not None
        embedded = {
            k: source for k, source in dossier.sources.items() if isinstance(source, Source)
        }
        settings = dossier.settings | {
            purpose: dossier.settings[purpose] | {"file": source.name}
            for purpose, source in embedded.items()
        }
        content = file.dumps(settings, embedded, dossier.origin.text)
        return {"path": str(dossier.origin.path), "content": content}

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = file.loads(state["content"], "the stored evaluation")
        origin = Origin(state["path"], saved.text, saved.embedded)
        self._dossier = Dossier(saved.settings, origin=origin)
