"""The readers of plain tables, for everything that is not a network."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from contagion._messages import InputError, counted, listed, setting, suggest
from contagion.network import Inner, Network, as_names, header_key
from contagion.returns._names import Names
from contagion.returns._source import Limits, Reading, SourceLike
from contagion.returns.checks._sizes import check_losses
from contagion.returns.layouts._table import Table
from contagion.returns.layouts._typed import ORIGIN, origin, read_typed, refuse_repeats

_LOSSES = Table("losses", names=["bank"], money=["loss"], required=["loss"], holdings=["loss"])
_DEPTHS = Table("depths", names=["asset"], money=["depth", "volume"], numbers=["volatility"])
_WEIGHTS = Table("weights", names=["indicator"], numbers=["weight"], required=["weight"])


def read_table(
    source: SourceLike,
    *,
    names: Sequence[str] = (),
    numbers: Sequence[str] = (),
    limits: Limits | None = None,
) -> pd.DataFrame:
    """Read any table in any of the formats and dialects that `read_returns` takes.

    A `period` column becomes periods. Other columns keep their headers, and become numbers if
    every cell is one.

    Args:
        source: A file, a folder, a pattern such as `*.csv`, a DataFrame or a `Source`.
        names: Columns that must be there, and stay text.
        numbers: Columns that must be there, and must hold numbers.
        limits: The most that is read before refusing.

    Returns:
        The table.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> given = pd.DataFrame({"bank": ["007"], "loans": ["1,250.5"]})
        >>> cg.read_table(given, names=["bank"], numbers=["loans"]).values.tolist()
        [['007', 1250.5]]
    """
    reading = Reading(limits=limits or Limits())
    frame = table_from(source, "table", reading, names=names, numbers=numbers)
    reading.announce()
    return frame


def table_from(
    source: SourceLike,
    title: str,
    reading: Reading,
    *,
    names: Sequence[str] = (),
    numbers: Sequence[str] = (),
) -> pd.DataFrame:
    names, numbers = as_names(names), as_names(numbers)
    table = Table(title, names=names, numbers=numbers, required=numbers)
    frame = read_typed(source, table, reading, find_years=True).drop(columns=ORIGIN)
    return one_spelling(frame, names, title, reading)


def one_spelling(
    frame: pd.DataFrame, columns: Sequence[str], title: str, reading: Reading
) -> pd.DataFrame:
    """Rows typed as 'Bank A' and 'BANK A', or 1 and 1.00, are one bank's."""
    for column in columns:
        if column != "period":
            spellings = Names(None, reading).settle(frame[column].unique(), title)
            frame = frame.assign(**{column: frame[column].map(spellings).astype("str")})
    return frame


def of_banks(
    frame: pd.DataFrame, column: str, networks: Collection[Network], reading: Reading
) -> pd.DataFrame:
    """The rows of the banks that are in any of the networks."""
    names, file = frame[column].drop_duplicates(), frame["_file"].iloc[0]
    known = np.any([Inner(one).has_banks(names) for one in networks], axis=0)
    ours = frame[column].isin(names[known])
    if not ours.any():
        raise InputError(
            f"{file} has none of the banks table's banks, but {listed(frame[column].unique(), 3)}. "
            "Name them alike in both."
        )
    if len(others := frame[column][~ours].unique()):
        reading.note(
            "other banks",
            f"{file}: left out {counted(len(others), 'bank')} that the study lacks "
            f"({listed(others)}).",
        )
    return frame[ours]


def subtotals_from(
    source: SourceLike, reading: Reading, network: Network, skip_others: bool = False
) -> pd.DataFrame:
    """`lender`, `amount`, and the attribute that groups the borrowers."""
    ours = {"lender", "amount", "period"}
    named = [
        name
        for name in reading.source(source).columns
        if name not in ours and name in network.banks
    ]
    table = Table("subtotals", names=["lender", *named], money=["amount"], required=["amount"])
    frame = read_typed(source, table, reading)
    frame = of_banks(frame, "lender", [network], reading) if skip_others else frame
    frame = frame.drop(columns=ORIGIN)
    spelt = {header_key(name): name for name in network.banks if header_key(name) not in ours}
    frame = frame.rename(columns=lambda header: spelt.get(header_key(header), header))
    return frame.filter(["lender", *named, "amount", "period"]) if named else frame


def depths_from(source: SourceLike, reading: Reading) -> pd.DataFrame:
    """`asset`, and `depth` or else `volume` and `volatility`."""
    frame = read_typed(source, _DEPTHS, reading)
    refuse_repeats(frame, ["asset"])
    return frame.drop(columns=ORIGIN)


def weights_from(source: SourceLike, reading: Reading) -> dict[str, float]:
    """`indicator, weight`."""
    frame = read_typed(source, _WEIGHTS, reading)
    refuse_repeats(frame, ["indicator"])
    return dict(zip(frame["indicator"], frame["weight"], strict=True))


def banks_named(
    frame: pd.DataFrame, aliases: SourceLike | None, reading: Reading, network: Network | None
) -> pd.Series:
    """Each row's bank. Mergers with a date, and groups, are left to the network of each period."""
    banks = frame["bank"].map(Names(aliases, reading).current)
    if network is None:
        return banks
    require_banks(frame, banks, network)
    return banks.map({bank: Inner(network).id_of(bank) for bank in banks.unique()})


def require_banks(frame: pd.DataFrame, banks: pd.Series, network: Network) -> None:
    if (unknown := ~Inner(network).has_banks(banks)).any():
        known = [*Inner(network).bank_names, *network.banks.get("name", pd.Series()).dropna()]
        strangers = banks[unknown].unique()
        raise InputError(
            f"{origin(frame[unknown])}, column 'bank': the banks table has no "
            f"{listed(map(repr, strangers))}. {suggest(strangers[0], known)}"
        )


def read_losses(
    source: SourceLike, *, aliases: SourceLike | None = None, limits: Limits | None = None
) -> pd.Series:
    """Read a `bank, loss` table as money by bank, ready for `Losses`.

    Args:
        source: A file, a folder, a pattern such as `*.csv`, a DataFrame or a `Source`.
        aliases: `alias, bank`: former names, and banks that have merged.
        limits: The most that is read before refusing.

    Returns:
        The loss of each bank.

    Examples:
        >>> import pandas as pd
        >>> import contagion as cg
        >>> cg.read_losses(pd.DataFrame({"bank": ["A"], "loss": ["1,250.5"]})).to_dict()
        {'A': 1250.5}
    """
    reading = Reading(limits=limits or Limits())
    losses = losses_from(source, aliases, reading)
    reading.announce()
    return losses


def losses_from(
    source: SourceLike, aliases: SourceLike | None, reading: Reading, network: Network | None = None
) -> pd.Series:
    """Losses by bank. Given the network, their names and their unit are checked against it."""
    frame = read_typed(source, _LOSSES, reading)
    if "period" in frame and frame["period"].nunique() > 1:
        raise InputError(
            f"{frame['_file'].iloc[0]} holds losses for several periods "
            f"({listed(frame['period'].unique())}). Choose one with {setting('where')}."
        )
    ids = frame["bank"] if network is None else frame["bank"].map(Inner(network).id_of)
    refuse_repeats(frame.assign(bank=ids), ["bank"])
    if (negative := frame["loss"] < 0).any():
        raise InputError(
            f"{origin(frame[negative])}, column 'loss': the loss is negative. Write losses as "
            "positive amounts, and a gain as 0."
        )
    if (blank := frame["loss"].isna()).any():
        reading.warning(
            "no amount",
            f"{origin(frame[blank])}: the loss is empty for {counted(blank.sum(), 'bank')} "
            f"({listed(frame['bank'][blank])}), and was read as no loss.",
        )
    losses = frame["loss"].groupby(banks_named(frame, aliases, reading, network), sort=False).sum()
    if network is not None:
        reading.findings += check_losses(losses, network)
    return losses


def link_rules_from(
    forbidden: SourceLike | None, prior: SourceLike | None, reading: Reading
) -> dict[str, pd.DataFrame | None]:
    """The tables that steer a reconstruction."""
    rules: dict[str, pd.DataFrame | None] = {"forbidden": None, "prior": None}
    if forbidden is not None:
        rules["forbidden"] = table_from(
            forbidden, "forbidden", reading, names=["lender", "borrower"]
        )
    if prior is not None:
        table = Table(
            "prior", names=["lender"], numbers=["weight"], text=["borrower"], required=["weight"]
        )
        rules["prior"] = read_typed(prior, table, reading).drop(columns=ORIGIN)
    return rules
