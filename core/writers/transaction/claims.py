"""The outputs that a run has claimed, and the checks that keep them from destroying anything."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import OutputError
from ...scratch import long_path
from .containers import Container, Content, is_database, layer_source, refuse_other_layers
from .destination import Destination, same_file, split_layer
from .sidecars import says_the_same


@dataclass
class Claim:
    """One output."""

    destination: Destination
    final: Path
    staged: Path
    content: Content | None  # None if it is no layer
    layer: str = ""  # as chosen by the user, in a file that takes several
    published_layer: str = ""
    is_alone: bool = True  # in its file, once published

    @property
    def joins(self) -> bool:
        return self.content is not None and self.content.can_join(self.final)

    @property
    def source(self) -> str:
        """The name under which QGIS opens it, once published."""
        if self.content is None or (self.is_alone and not self.layer):
            return self.destination.path
        if self.content.variable:
            return f'NETCDF:"{self.destination.path}":{self.content.variable}'
        return layer_source(Path(split_layer(self.destination.path)[0]), self.published_layer, self.content.is_raster)


class Claims:
    def __init__(self) -> None:
        self.inputs: dict[str, None] = {}  # files or layers in them, in order and without repeats
        self._claims: list[Claim] = []

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims)

    def __len__(self) -> int:
        return len(self._claims)

    def spare(self, inputs: Iterable[str]) -> None:
        self.inputs.update(dict.fromkeys(map(os.fspath, inputs)))

    def add(self, claim: Claim) -> None:
        self._check(claim)
        self._claims.append(claim)

    def drop(self, destination: Destination) -> None:
        self._claims = [claim for claim in self if claim.destination is not destination]

    def of(self, destination: Destination) -> Claim | None:
        return next((claim for claim in self if claim.destination is destination), None)

    def refuse_input(self, path: Path) -> None:
        if self.input_layers(path):
            raise OutputError(f"The output {path} is also an input, which would be lost. Choose another name.")

    def input_layers(self, path: Path) -> list[str]:
        """A file that is read without naming a layer stands for the one of its own name."""
        inputs = map(split_layer, self.inputs if path.exists() else ())
        return [
            layer or path.stem for file, layer in inputs if os.path.exists(long_path(file)) and same_file(path, file)
        ]

    def _check(self, claim: Claim) -> None:
        final = claim.final
        for other in self:
            shares = claim.joins and other.joins and not (claim.layer and claim.layer.lower() == other.layer.lower())
            if claim.content and other.content and other.content.variable in claim.content.variables:
                shares = other.final == final
            if str(other.final).casefold() == str(final).casefold() and not shares:
                raise OutputError(f"Two outputs are both named {claim.destination.path}. Give each its own name.")
        if claim.layer and not claim.joins:
            raise OutputError(f"A layer cannot be added to {final}. Choose a GeoPackage, or a file of its own.")
        if claim.joins and is_database(final):
            if not claim.layer and len(Container(final).layers()) == 1:
                self.refuse_input(final)
            self.layer_name(claim)
            return
        if final.is_dir():
            raise OutputError(f"{claim.destination.path} is a folder. Give the output a file name.")
        self.refuse_input(final)
        refuse_other_layers(final, claim.content or Content())
        if final.exists():
            final.open("r+b").close()

    def layer_name(self, claim: Claim) -> str:
        taken = [
            other.published_layer or other.layer
            for other in self
            if other is not claim and same_file(other.final, claim.final)
        ]
        content = claim.content or Content()
        label = claim.destination.label or content.product
        return Container(claim.final).name_for(content, label, claim.layer, self.input_layers(claim.final) + taken)

    def is_needed(self, staged: Path, final: Path, others: dict[Path, Path]) -> bool:
        """False if another dataset's file is there and will do. Refuses if it will not."""
        if not (final in others or self.input_layers(final)):
            return True
        if says_the_same(staged, final):
            return False
        self.refuse_input(final)
        raise OutputError(f"The output would replace {final}, which {others[final].name} needs. Choose another name.")
