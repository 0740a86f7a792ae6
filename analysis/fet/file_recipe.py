"""The recipe of `wavebench fet`: which files hold a device's sweeps and curves, and how they are read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...core import Config, InputError, SParameters
from ...core.arrays import Array
from ...core.config import FieldError, FileField, as_list
from ...core.quantities import Current, Voltage
from ...core.sparameters import require_same_grid
from ...storage.formats import NetworkFile, read_table
from ..deembedding.compute import Deembedding, fixture_part
from ..kernels.fet.dc import DcPoints
from .keys import FetOptions
from .measured import ColdSweeps, Measured, prepared

T = TypeVar("T")


OneOrMore = Annotated[tuple[T, ...], BeforeValidator(as_list)]


# What MDM and MDIF files, and runs, call each quantity.
_SPELLINGS = {
    "vgs": ("vgs", "vg", "v_gs", "vgate", "gate", "vbe", "vb"),
    "vds": ("vds", "vd", "v_ds", "vdrain", "drain", "vce", "vc"),
    "igs": ("igs", "ig", "gate_current", "ib"),
    "ids": ("ids", "id", "drain_current", "ic"),
}


_COMMON_TERMINAL = {"vg": "vs", "vd": "vs", "vb": "ve", "vc": "ve"}


class BiasedFile(NetworkFile):
    """A file of several sweeps gives its own voltages."""

    vgs: Voltage | None = None
    vds: Voltage | None = None


class ForwardFile(NetworkFile):
    # The upper bound catches milliamperes typed without their unit.
    gate_current: Annotated[Current, Field(ge=0, lt=1)] | None = None


class Dummies(Config):
    open: NetworkFile
    short: NetworkFile | None = None


class DcFiles(Config):
    """Tables with the columns vgs, vds, igs and ids, as far as each curve needs them."""

    output: FileField | None = None
    transfer: FileField | None = None
    diode: FileField | None = None
    channel: FileField | None = None
    access: FileField | None = None


class FetRecipe(FetOptions):
    """The files of one device. An insulated gate's `forward` sweep is that of its open channel."""

    biased: Annotated[OneOrMore[BiasedFile], Field(min_length=1)]
    forward: OneOrMore[ForwardFile] = ()
    pinched: OneOrMore[BiasedFile] = ()
    cv: OneOrMore[BiasedFile] = ()
    dummies: Dummies | None = None
    dc: DcFiles | None = None
    deembed: Deembedding | None = None

    @model_validator(mode="after")
    def _dummies_serve_once(self) -> Self:
        if self.dummies and self.deembed and self.deembed.open:
            raise FieldError(
                "the pads would be removed twice: use the dummies here or under 'deembed'", "dummies"
            )
        return self

    def _measured(self, sweeps: SParameters) -> Measured:
        return Measured(prepared(self.deembed.apply(sweeps) if self.deembed else sweeps, self.swap_ports))

    def _read(self, file: NetworkFile) -> Measured:
        contents = file.contents()
        findings = (replace(one, message=f"{file.name}: {one.message}") for one in contents.findings)
        return replace(self._measured(contents.sparameters), findings=tuple(findings))

    def joined(self, files: Sequence[BiasedFile]) -> Measured:
        """Files on one grid as one batch, with the coordinates `vgs`, `vds` and, if they have it, `ids`."""
        read = [self._read(file) for file in files]
        batches = [one.sparameters for one in read]
        require_same_grid(*batches)
        parts: dict[str, list[Array]] = {"vgs": [], "vds": [], "ids": []}
        for file, batch in zip(files, batches, strict=True):
            for name, values in parts.items():
                stated = getattr(file, name, None)
                values.append(
                    np.broadcast_to(
                        _find(batch.coordinates, name) if stated is None else stated, len(batch.s)
                    )
                )
        coordinates = {name: np.concatenate(values) for name, values in parts.items()}
        if np.isnan(coordinates["ids"]).all():
            del coordinates["ids"]
        simulated = any(batch.simulated for batch in batches)
        s = np.concatenate([batch.s for batch in batches]) if len(batches) > 1 else batches[0].s
        whole = replace(batches[0], s=s, coordinates=coordinates, noise=None, simulated=simulated)
        return Measured(whole, findings=tuple(finding for one in read for finding in one.findings))

    def cold_sweeps(self) -> ColdSweeps:
        files = dict(self.dummies or {})
        dummies = {role: self._measured(fixture_part(file, role)) for role, file in files.items() if file}
        forward = [self._forward(file) for file in self.forward]
        for one, other in combinations((measured.sparameters for measured in forward), 2):
            first, second = (batch.coordinates["gate_current"] for batch in (one, other))
            if np.array_equal(one.s, other.s) and not np.array_equal(first, second):
                raise InputError("the same forward sweep is given for two gate currents", other.name or None)
        return ColdSweeps(forward, [self.joined([file]) for file in self.pinched], **dummies)

    def _forward(self, file: ForwardFile) -> Measured:
        measured = self._read(file)
        batch = measured.sparameters
        current = _find(batch.coordinates, "igs") if file.gate_current is None else file.gate_current
        if self.insulated_gate:
            if file.gate_current:
                raise InputError("an insulated gate carries no gate current", file.name)
            current = 0.0
        elif not np.all(current > 0):
            raise InputError("a forward sweep needs its 'gate_current', above zero", file.name)
        coordinates = {"gate_current": np.broadcast_to(current, len(batch.s))}
        return replace(measured, sparameters=replace(batch, coordinates=coordinates))


def _find(columns: Mapping[str, Array], name: str) -> Any:
    """A quantity under any of its usual names, or NaN. Node voltages are taken from the source's."""
    numbers = {key.lower(): np.asarray(x) for key, x in columns.items() if np.asarray(x).dtype.kind in "fi"}
    found = next((key for key in _SPELLINGS[name] if key in numbers), None)
    return np.nan if found is None else numbers[found] - numbers.get(_COMMON_TERMINAL.get(found, ""), 0.0)


def read_dc_points(kind: str, file: Any) -> DcPoints:
    table = read_table(file)
    columns = {name: _find(table, name) for name in _SPELLINGS}
    needed = {"diode": ("vgs", "igs"), "access": ("vds", "igs", "ids")}.get(kind, ("vgs", "vds", "ids"))
    for name in needed:
        if not np.all(np.isfinite(columns[name])):
            raise InputError(f"the {kind} curve needs a column '{name}' with a number in every row", file)
    return DcPoints(*np.broadcast_arrays(*columns.values()))
