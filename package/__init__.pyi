# The public names. `NAME as NAME` tells editors and type checkers that a name is exported.
from . import (
    analysis as analysis,
    configs as configs,
    core as core,
    instruments as instruments,
    procedures as procedures,
    storage as storage,
)
from .analysis import (
    analyze as analyze,
    analyze_noise as analyze_noise,
    assemble as assemble,
    calibrate as calibrate,
    capacitor as capacitor,
    cascade as cascade,
    compare as compare,
    component as component,
    convert as convert,
    correct as correct,
    coupler as coupler,
    cutoff as cutoff,
    deembed as deembed,
    extract_fet as extract_fet,
    extract_large_signal as extract_large_signal,
    filter_figures as filter_figures,
    gains as gains,
    impedance as impedance,
    inductor as inductor,
    info as info,
    load_sparameters as load_sparameters,
    merge as merge,
    mixed_mode as mixed_mode,
    passivity as passivity,
    pi_model as pi_model,
    plot as plot,
    save as save,
    stability as stability,
    time_domain as time_domain,
    transformer as transformer,
    write_results as write_results,
)
from .core import InputError as InputError, SParameters as SParameters, WavebenchError as WavebenchError
from .procedures import (
    check as check,
    demo as demo,
    init as init,
    resume as resume,
    run as run,
    safe as safe,
    session as session,
)

__version__: str
