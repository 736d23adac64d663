"""Sections that come from the register of technologies and methods."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from pydantic import BaseModel, create_model

Model = TypeVar("Model", bound=type[BaseModel])


def with_sections(sections: Mapping[str, type[BaseModel]]) -> Callable[[Model], Model]:
    """A class decorator that adds these sections after the class's own settings."""

    def extend(model: Model) -> Model:
        fields: dict[str, Any] = {name: (kind, kind()) for name, kind in sections.items()}
        extended = create_model(
            model.__name__,
            __base__=model,
            __doc__=model.__doc__,
            __module__=model.__module__,
            **fields,
        )
        return cast(Model, extended)

    return extend
