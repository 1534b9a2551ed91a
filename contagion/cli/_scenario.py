"""The options that describe a shock and a model."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from contagion._messages import InputError, require_number, suggest
from contagion.cli._input import Input, number, option, pairs

if TYPE_CHECKING:
    from contagion.counterfactuals import ModelSettings
    from contagion.network import Network, NetworkSeries
    from contagion.returns import Reading
    from contagion.shocks import Shock
    from contagion.study._section import Context


_WORDS = {"true": True, "yes": True, "false": False, "no": False, "none": None}


@dataclass
class ShockOptions:
    fail: Annotated[
        list[str] | None, option("Shock", "BANK...", "These banks or external nodes fail.")
    ] = None
    losses: Annotated[str | None, option("Shock", "FILE", "bank, loss: in money.")] = None
    credit: Annotated[
        list[str] | None,
        option("Shock", "[PLACE=]RATE", "The share lost of lending abroad, as 0.5 or SG=0.5."),
    ] = None
    funding: Annotated[
        list[str] | None,
        option("Shock", "[PLACE=]RATE", "The share withdrawn of borrowing from abroad."),
    ] = None
    haircut: Annotated[
        float | None, option("Shock", "RATE", "The fall in the value of liquid securities.")
    ] = None
    haircut_on_sales: Annotated[
        bool, option("Shock", None, "Sold securities take the haircut too.", "--haircut-on-sales")
    ] = False

    price: Annotated[
        list[str] | None,
        option("Shock", "ASSET=FALL", "A fall in the price of --holdings, as bonds=0.1."),
    ] = None

    def shock(self, context: "Context", holdings: str | None) -> "Shock | None":
        from contagion.study._section import File, WiderFile
        from contagion.study.sections.stress import StressSection

        keys: dict[str, Any] = {
            "fail": self.fail or None,
            "losses": File(path=self.losses) if self.losses else None,
            "credit": _rate("--credit", self.credit),
            "funding": _rate("--funding", self.funding),
            "haircut": self.haircut,
            "prices": _rates("--price", self.price) or None,
            "holdings": WiderFile(path=holdings) if holdings and self.price else None,
            "haircut_on_sales": self.haircut_on_sales or None,
        }
        keys = {key: value for key, value in keys.items() if value is not None}
        # The flags have their types already, and the shocks check the values.
        return StressSection.model_construct(**keys).shock(context, []) if keys else None


@dataclass
class ModelOptions:
    model: Annotated[
        str,
        option(
            "Model",
            "NAME",
            "debtrank (the default), linear-debtrank, nonlinear-debtrank, furfine, "
            "eisenberg-noe, rogers-veraart, merton, black-cox, or your own as FILE.py:CLASS.",
        ),
    ] = "debtrank"
    settings: Annotated[
        list[str] | None,
        option("Model", "NAME=VALUE", "A setting, as recovery=0.4 or recovery.B01=0.4.", "--set"),
    ] = None
    channel: Annotated[
        list[str] | None,
        option("Model", "NAME", "funding or fire-sales; set with --set funding.discount=0.3."),
    ] = None
    holdings: Annotated[
        str | None, option("Model", "FILE", "bank, asset, amount: for fire sales and --price.")
    ] = None
    depths: Annotated[
        str | None, option("Model", "FILE", "asset, depth; or asset, volume, volatility.")
    ] = None
    rounds: Annotated[int | None, option("Model", "N", "Stop here; round 1 is the shock.")] = None

    def model_settings(self, context: "Context", *, priced: bool = False) -> "ModelSettings":
        from contagion.study._section import Section, sections_of
        from contagion.study.sections.channels import ChannelsSection
        from contagion.study.sections.model import ModelSection

        kinds = {k.replace("_", "-"): v for k, v in sections_of(ChannelsSection, Section).items()}
        names = [name.replace("_", "-") for name in self.channel or []]
        own: dict[str, list[tuple[str, str]]] = {name: [] for name in ("model", *names)}
        for key, value in pairs("--set", self.settings):
            owner, _, rest = key.partition(".")
            owner = owner.replace("_", "-")
            if owner in kinds and owner not in names:
                raise InputError(f"--set {key} needs --channel {owner}.")
            for name in (one for one in names if one in kinds and key in kinds[one].model_fields):
                if ".py:" not in self.model:
                    raise InputError(f"{key} is a setting of a channel. Write --set {name}.{key}.")
            owner, key = (owner, rest) if owner in kinds else ("model", key)
            own[owner].append((key, value))
        if (self.holdings is not None) != ("fire-sales" in names or priced):
            raise InputError("--holdings FILE and --channel fire-sales, or --price, go together.")
        if self.depths and "fire-sales" not in names:
            raise InputError("--depths needs --channel fire-sales. Give both.")
        for name in set(names) - kinds.keys():
            raise InputError(f"There is no channel {name!r}. {suggest(name, kinds)}")
        channels = [self._section(kinds[one], one, own[one]).channel(context) for one in names]
        settings = _settings(own["model"])
        model = ModelSection.model_construct(name=self.model, set=settings, rounds=self.rounds)
        return model.settings(channels, Path(), context.reading, "typed")

    def _section(self, kind: Any, name: str, given: list[tuple[str, str]]) -> Any:
        from contagion._toml import validated

        keys = _settings(given)
        for key, field in kind.model_fields.items():
            if key in ("holdings", "depths") and getattr(self, key) is not None:
                keys[key] = getattr(self, key)
            elif field.annotation is bool and keys.get(key) in (0, 1):
                keys[key] = bool(keys[key])
            elif key not in keys and (field.is_required() or (key == "depth" and not self.depths)):
                raise InputError(f"--channel {name} needs --set {name}.{key}=VALUE. Give it.")
        return validated(kind, keys, Path(), f"--set {name}.KEY=VALUE: ")


def prepare(
    tables: Input,
    shock: ShockOptions,
    model: ModelOptions,
    reading: "Reading | None" = None,
    *,
    partial: bool = False,
) -> "tuple[Network, Shock | None, ModelSettings]":
    """The network, the shock if there is one, and the keyword arguments of a counterfactual."""
    series, given, settings = prepare_series(tables, shock, model, reading, partial=partial)
    return series.latest, given, settings


def prepare_series(
    tables: Input, shock: ShockOptions, model: ModelOptions, reading: "Reading | None", **how: bool
) -> "tuple[NetworkSeries, Shock | None, ModelSettings]":
    from contagion.study._section import Context

    if tables.exposures.lower().endswith(".toml"):
        raise InputError("This command takes returns, not a study file. Use `contagion run`.")
    if tables.banks is None and tables.form != "corep":
        raise InputError("Contagion needs each bank's capital. Give a table of it with --banks.")
    reading = reading or tables.reading()
    series = tables.read(reading, **how)
    context = Context(tables.aliases, reading, series.latest, series.values())
    settings = model.model_settings(context, priced=bool(shock.price))
    given = shock.shock(context, model.holdings)
    reading.finish()
    return series, given, settings


def needed(shock: "Shock | None") -> "Shock":
    if shock is None:
        raise InputError(
            "Give a shock: --fail BANK, --losses FILE, --price ASSET=FALL, or --credit, --funding "
            "and --haircut."
        )
    return shock


def _rate(flag: str, given: list[str] | None) -> float | dict[str, float] | None:
    rates = _rates(flag, given)
    return rates["*"] if list(rates) == ["*"] else rates or None


def _rates(flag: str, given: list[str] | None) -> dict[str, float]:
    rates = {}
    for text in given or []:
        place, _, rate = text.rpartition("=")
        if (place or "*") in rates:
            raise InputError(
                f"{flag} is given twice{f' for {place}' if place else ''}. Give one rate."
            )
        rates[place or "*"] = number(flag, rate)
    return rates


def _settings(given: list[tuple[str, str]]) -> dict[str, Any]:
    grouped: dict[str, dict[str, Any]] = {}
    for key, text in given:
        name, _, item = key.partition(".")
        try:
            value: Any = float(text)
        except ValueError:
            value = _WORDS.get(text.lower(), text)
        if value != value:  # Infinity may be meant, as the depth of a market that no sale moves.
            require_number(f"--set {key}", value)
        grouped.setdefault(name.replace("-", "_"), {})[item or "*"] = value
    return {name: items["*"] if list(items) == ["*"] else items for name, items in grouped.items()}
