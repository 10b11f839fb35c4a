"""The one rule for outputs: a run never destroys what it did not write, nor throws away what it has computed.

Destinations are checked when they are claimed, before the work. Files are written in a hidden folder beside them, and
published together once all are complete. If that fails, every step is undone and the result is kept.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import OutputError, RidgelineError
from ...scratch import long_path, new_folder
from .claims import Claim, Claims
from .containers import Content
from .destination import Destination, split_layer
from .folders import Stage
from .publishing import Publication
from .sidecars import Namesakes

STAGE_ROOM, NAME_ROOM = 80, 60  # characters that a path gains in a stage, and by the name of a file in a folder


class UnsavedError(OutputError):
    """The work is done, so what is staged is worth keeping."""


@dataclass(eq=False)
class SharedDestination(Destination):
    """It is published with the caller's `staging` in place of the job's own, so only after the job has returned."""

    staging: Staging | None = None


class Staging:
    """A set of outputs, published when the block ends well."""

    def __init__(self, inputs: Iterable[str] = (), release: Callable[[list[Path]], object] | None = None) -> None:
        """`release` is asked to let go of the files if they turn out to be locked."""
        self.claims, self._release = Claims(), release
        self.claims.spare(inputs)
        self._stages: dict[Path, Stage] = {}
        self._lent: list[tuple[Staging, Destination]] = []  # files that went into another set
        self._found: dict[tuple[Staging, Stage], set[Path]] = {}  # what that set had staged before
        self.publication = Publication(self.claims, self._stages)

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        if error is None:
            self.publication.publish(self._release)
        elif isinstance(error, UnsavedError) and self._stages:
            raise self.publication.keep(error, is_whole=True) from error
        elif not isinstance(error, RidgelineError):
            self._withdraw()
        for stage in self._stages.values():
            stage.remove()
        if isinstance(error, OSError):
            raise OutputError(
                f"The output cannot be written ({error}). Free some space or choose another folder."
            ) from error

    def file(self, destination: Destination, content: Content | None = None) -> Path:
        """Where to write what will become `destination`. Files put beside it go along. Layers give their `content`."""
        file, layer = split_layer(destination.path) if content else (destination.path, "")
        final = Path(long_path(Path(os.path.realpath(Path(file).parent), Path(file).name), STAGE_ROOM))
        if (owner := self._owner(destination)) is not self:
            self._stage_of(owner, final.parent)
            self._lent.append((owner, destination))
            return owner.file(destination, content)
        stage = self._stage(final.parent)
        claim = Claim(destination, final, stage.files / final.name, content, layer)
        if content and content.variable:
            claim.published_layer, claim.is_alone = content.variable, False
        try:
            self.claims.add(claim)
            if claim.joins:
                claim.staged = new_folder(stage.root, "layer-") / f"{final.stem}.gpkg"
        except OSError as error:
            raise OutputError(
                f"{final} cannot be written ({error.strerror}). It may be read-only, or open in another program. "
                "Close it there, or choose another name."
            ) from error
        return claim.staged

    def folder(self, destination: Destination) -> Path:
        """Where to write files that will land in the folder `destination`."""
        folder = Path(long_path(os.path.realpath(destination.path), STAGE_ROOM + NAME_ROOM))
        return self._stage_of(self._owner(destination), folder).files

    def check_sidecars(self, destination: Destination, samples: Iterable[Path]) -> None:
        """Refuse now if files like these, which will be written beside `destination`, would spoil another dataset."""
        owner = self._owner(destination)
        claim = owner.claims.of(destination)
        if claim and not claim.joins:
            others = Namesakes(claim.final).others
            for sample in samples:
                owner.claims.is_needed(sample, claim.final.with_name(sample.name), others)

    def refuse_input(self, path: Path) -> None:
        self.claims.refuse_input(path)

    def _owner(self, destination: Destination) -> Staging:
        owner = (destination.staging if isinstance(destination, SharedDestination) else None) or self
        owner.claims.spare(self.claims.inputs)
        return owner

    def _stage_of(self, owner: Staging, folder: Path) -> Stage:
        stage = owner._stage(folder)
        if owner is not self and (owner, stage) not in self._found:
            self._found[owner, stage] = set(stage.files.iterdir())
        return stage

    def _withdraw(self) -> None:
        """Take a failed job's files out of the set that outlives it, since `fallback` may run the job again."""
        for owner, destination in self._lent:
            owner.claims.drop(destination)
        for (owner, stage), found in self._found.items():
            journals = tuple(f"{claim.staged.name}-" for claim in owner.claims)  # of tables that are being written
            for path in set(stage.files.iterdir()) - found:
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif not path.name.startswith(journals):
                    with suppress(OSError):
                        path.unlink()

    def _stage(self, folder: Path) -> Stage:
        if folder not in self._stages:
            self._stages[folder] = Stage(folder)
        return self._stages[folder]
