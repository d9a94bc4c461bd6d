"""A scikit-learn estimator whose parameters are the fields of a dataclass."""

import copy
import functools
import sys
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar, dataclass_transform

from sklearn.base import BaseEstimator

from kcjax._estimators.docstrings import fill_docstring
from kcjax._notices import Term, method

_E = TypeVar("_E")
FIT_STATE = ("_made", "_stored")
"""The attributes that hold a fit: as it was made, and as a pickle has it."""
_UNCHANGEABLE = {str, bool, int, float, type(None)}


@dataclass_transform(kw_only_default=True, eq_default=False)
def estimator(cls: type[_E]) -> type[_E]:
    """Turn a class's annotated fields into keyword-only parameters, after those it inherits."""
    fill_docstring(cls)
    if cls.__module__.startswith("kcjax.") and cls.__name__ in sys.modules["kcjax"].__all__:
        cls.__module__ = "kcjax"  # what a pickle names
    return dataclass(kw_only=True, repr=False, eq=False)(cls)


@functools.lru_cache(maxsize=256)
def _names(cls: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(cls))


@estimator
class Configured(BaseEstimator):  # type: ignore[misc]
    """Naming and copying parameters. One that a pickle lacks has its default, from the class."""

    def _parameters(self) -> dict[str, Any]:
        cls: type = type(self)
        return {name: getattr(self, name) for name in _names(cls)}

    def _with_parameters(self, settings: dict[str, Any]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(settings)
        return twin

    def _changed(self) -> dict[str, Any]:
        """Return the parameters that are not at their defaults."""
        return {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if repr(getattr(self, field.name)) != repr(field.default)
        }

    def _title(self) -> Term:
        """Name the method, with those parameters."""
        return method(type(self).__name__, **self._changed())

    def _frozen(self) -> Self:
        """Return an unfitted copy that shares nothing changeable."""
        settings = self._parameters()
        plain = _UNCHANGEABLE.issuperset(map(type, settings.values()))
        return self._with_parameters(settings if plain else copy.deepcopy(settings))

    # Results that are computed on first use are properties. scikit-learn reads every attribute to
    # list an estimator or to show it in a notebook, which would compute them all.

    def __dir__(self) -> list[str]:
        fitted = any(name in vars(self) for name in FIT_STATE)

        def offered(name: str) -> bool:
            if isinstance(getattr(type(self), name, None), property):
                return fitted and not name.startswith("_")
            return hasattr(self, name)

        return list(filter(offered, object.__dir__(self)))

    def _get_fitted_attr_html(self, *arguments: Any, **options: Any) -> Any:
        plain = self._with_parameters({k: v for k, v in vars(self).items() if k not in FIT_STATE})
        return super(Configured, plain)._get_fitted_attr_html(*arguments, **options)
