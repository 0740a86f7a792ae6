"""Nothing that was released disappears, and editors can see what each public function takes."""

import inspect
from typing import Any

import pytest

from support.surface import callables, parameters, released, surface
from wavebench import analysis
from wavebench.analysis.pipeline import registry
from wavebench.analysis.pipeline.network_analysis import NETWORK_ANALYSES, Flag
from wavebench.core import InputError, SParameters


def test_no_released_name_argument_key_or_flag_is_gone():
    now = surface()
    gone = {label: words - now.get(label, set()) for label, words in released().items()}
    assert {label: words for label, words in gone.items() if words or label not in now} == {}


def test_no_public_argument_is_untyped_or_hidden():
    vague = [
        f"{label}({one.name})"
        for label, function in callables()
        if inspect.isfunction(function)
        for one in parameters(function)
        if one.name != "self" and (one.annotation in (Any, one.empty) or one.kind is one.VAR_KEYWORD)
    ]
    # An event's details are whatever its writer chooses, and so are the names of coordinates and channels.
    # A session's calibration takes the keys of a plan's step, which each method chooses.
    assert sorted(vague) == [
        "core.SParameters.sel(values)",
        "procedures.Session.calibrate(keys)",
        "procedures.Session.set_bias(levels)",
        "storage.RunWriter.log(details)",
    ]


@pytest.mark.parametrize("name", registry.NETWORK_ANALYSES)
def test_a_network_analysis_has_the_same_keys_in_yaml_in_python_and_as_flags(name):
    # A function named `filter` would hide Python's own.
    function = getattr(analysis, {"filter": "filter_figures"}.get(name, name.replace("-", "_")))
    model = NETWORK_ANALYSES.get(name).for_files()
    keywords = {one.name: one.default for one in parameters(function)[1:]}
    assert keywords.keys() == model.model_fields.keys()
    for key, field in model.model_fields.items():
        assert keywords[key] in (None, inspect.Parameter.empty if field.is_required() else field.default)
        assert any(isinstance(mark, Flag) for mark in field.metadata)
        assert f"`{key}`" in function.__doc__


def test_the_functions_with_recipes_name_every_key():
    from wavebench.analysis.deembedding.keys import DeembeddingKeys
    from wavebench.analysis.fet.file_recipe import FetRecipe
    from wavebench.analysis.noise.keys import NoiseOptions
    from wavebench.instruments import SweepSettings
    from wavebench.procedures import ProcedureContext
    from wavebench.storage.formats import read_sparameters
    from wavebench.storage.formats.options import ReadOptions

    for function, model in (
        (analysis.deembed, DeembeddingKeys),
        (analysis.extract_fet, FetRecipe),
        (analysis.analyze_noise, NoiseOptions),
        (read_sparameters, ReadOptions),
        (ProcedureContext.sweep, SweepSettings),
    ):
        assert model.model_fields.keys() - {one.name for one in parameters(function)} == set()


def test_keywords_are_read_as_yaml_keys_are():
    pad = SParameters([1e9], [[[0, 0.5], [0.5, 0]]])
    assert analysis.passivity(pad, Tolerance="1 %").tolerance == 0.01
    assert analysis.passivity(pad, Tolerance=0.1, tolerance=None, band=None).tolerance == 0.1
    with pytest.raises(InputError, match="did you mean 'tolerance'"):
        analysis.passivity(pad, tolerence=0.01)
    with pytest.raises(InputError, match="the key 'through' is missing\nthe key 'coupled'"):
        analysis.coupler(pad, input=1)
