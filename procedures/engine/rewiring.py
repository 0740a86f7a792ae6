"""A run goes on only with each bias on the output that it began with. No flag overrules this."""

from collections.abc import Mapping

from ...core import InputError
from ...instruments.bench_file import SIM, Bench, BiasWiring
from .stops import StopError


def require_same_wiring(stored: Bench, given: Bench, file: str | None) -> None:
    for name in {**stored.bias, **given.bias}:
        before, now = stored.bias.get(name), given.bias.get(name)
        if before != now:
            raise InputError(
                f"the run began with '{name}' {_where(before)}, and this bench has it {_where(now)}. "
                "Only addresses may change: put `bias` back as it was or, if the device has really been "
                "rewired, start a new run",
                file,
            )


def _where(wiring: BiasWiring | None) -> str:
    if wiring is None:
        return "not wired"
    more = wiring.model_dump(exclude={"instrument", "channel"}, exclude_defaults=True)
    return f"on output {wiring.channel} of '{wiring.instrument}'" + "".join(
        f" with {key}: {value}" for key, value in more.items()
    )


def require_same_supplies(
    stored: Bench, given: Bench, before: Mapping[str, str], now: Mapping[str, str]
) -> None:
    """`before` and `now` are identities. Supplies that tell no serial number go by their addresses."""
    supplies = {wiring.instrument for wiring in stored.bias.values()} & before.keys() & now.keys()
    for name in sorted(supplies):
        for other in sorted(supplies - {name}):
            at_its_address = given.instruments[name].address != SIM and given.place(name) == stored.place(
                other
            )
            if now[name] == before[other] and (now[name] != before[name] or at_its_address):
                raise StopError(
                    f"'{name}' is now the supply that was '{other}', so the biases would be exchanged",
                    {"--bench BENCH.yaml": "go on, with each supply's present address"},
                )
