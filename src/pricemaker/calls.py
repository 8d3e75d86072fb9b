"""Lets the public calls take a study's path, which the layers that define them cannot read."""

from functools import wraps
from os import PathLike
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from pricemaker.model.errors import InputError
from pricemaker.model.study import Study

Rest = ParamSpec("Rest")
Result_co = TypeVar("Result_co", covariant=True)


class _Call(Protocol[Rest, Result_co]):
    def __call__(self, study: Study, *args: Rest.args, **kwargs: Rest.kwargs) -> Result_co: ...


class _CallOrPath(Protocol[Rest, Result_co]):
    def __call__(
        self, study: Study | str | PathLike[str], *args: Rest.args, **kwargs: Rest.kwargs
    ) -> Result_co: ...


def taking_paths(call: _Call[Rest, Result_co]) -> _CallOrPath[Rest, Result_co]:
    @wraps(call)
    def with_study(study: object, *args: Any, **kwargs: Any) -> Any:
        if isinstance(study, str | PathLike):
            from pricemaker.io.study import load_study

            study = load_study(study)
        if not isinstance(study, Study):
            raise InputError(
                f"The study is a {type(study).__name__}. Give a path, or a Study from load_study "
                "or make_study."
            )
        return call(study, *args, **kwargs)

    with_study.__module__ = "pricemaker"  # where pickle finds it
    return cast(_CallOrPath[Rest, Result_co], with_study)
