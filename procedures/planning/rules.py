"""What every measurement must satisfy before anything is switched on for it."""

from ...core import InputError, format_quantity
from ...core.errors import suggest
from ...instruments.bench_file import SIM, Bench
from ...instruments.noise_settings import NoiseSettings
from ...instruments.protocols import SourceMode
from ...instruments.settings import SweepSettings
from .bias_channels import check_bias
from .plan import Plan
from .procedure import Measure

MAX_AVERAGES = 65_536
MAX_READING_HOURS = 24


def instrument_for(settings: SweepSettings | NoiseSettings) -> str:
    """The name, on a bench, of the instrument that takes these settings."""
    return "vna" if isinstance(settings, SweepSettings) else "noise_meter"


class Rules:
    """Holds a plan to its own limits and to what the bench's instruments can do. Sends nothing."""

    def __init__(self, plan: Plan, bench: Bench) -> None:
        self._plan = plan
        self._bench = bench
        self._accepted: set[SweepSettings | NoiseSettings] = set()
        self._modes: set[tuple[str, SourceMode]] = set()
        for name in plan.bias:
            if name not in bench.bias:
                raise InputError(f"the bench has no bias channel '{name}'; {suggest(name, bench.bias)}")
        spans = {name: (limits.min, limits.max, limits.max_current) for name, limits in plan.bias.items()}
        if problems := bench.supply_problems(spans):
            raise InputError("; ".join(problem.rstrip(".") for problem in problems))
        kinds = {bench.instruments[bench.bias[name].instrument].address == SIM for name in plan.bias}
        if len(kinds) > 1:
            raise InputError(
                "some bias channels are simulated and some real: the device would get only half its bias"
            )

    def check(self, measure: Measure) -> None:
        check_bias(measure.bias, self._plan.bias, self._bench.bias)
        for channel, level in measure.bias.items():
            if (channel, level.mode) not in self._modes:
                if problem := self._bench.level_problem(channel, level.mode):
                    raise InputError(problem)
                self._modes.add((channel, level.mode))
        settings = measure.settings
        if settings is None or settings in self._accepted:
            return
        if settings.averages > MAX_AVERAGES:
            raise InputError(f"averages: {settings.averages} is past the limit of {MAX_AVERAGES}")
        if settings.duration > MAX_READING_HOURS * 3600:
            raise InputError(
                f"one reading would take more than the limit of {MAX_READING_HOURS} h; "
                "take fewer points or averages, or a wider if_bandwidth"
            )
        if isinstance(settings, SweepSettings):
            if settings.power > self._plan.max_rf_power:
                allowed = format_quantity(self._plan.max_rf_power, "dBm")
                raise InputError(
                    f"{format_quantity(settings.power, 'dBm')} is above the plan's max_rf_power of {allowed}"
                )
            self._ask("vna", "check_sweep", settings)
        else:
            self._ask("noise_meter", "check_noise", settings)
        self._accepted.add(settings)

    def _ask(self, name: str, question: str, *arguments: object) -> None:
        if name not in self._bench.instruments:
            raise InputError(f"this needs an instrument named '{name}', which the bench lacks")
        entry = self._bench.instruments[name]
        answer = getattr(self._bench.driver_class(name), question, None)
        if answer is None:
            raise InputError(f"the driver '{entry.driver}' is the wrong kind of instrument for '{name}'")
        if problems := answer(*arguments, entry.model):
            raise InputError(
                f"{name} ({entry.driver}): {'; '.join(problem.rstrip('.') for problem in problems)}"
            )
